# The result cache as drivers reach it: every reply is the one that a client gets with the cache off.
use strict;
use warnings;

use Pool;
use Test::More;
use Wire;

my $node = pool_server('protocols', "statement_timeout = 60s");
$node->safe_psql(
	'postgres', q{
CREATE TABLE a AS SELECT i, i % 4 AS g, nullif(repeat('é', i % 3), '') AS s, i / 7.0 AS n,
  timestamptz '2024-01-01' + i * interval '1 hour' AS at FROM generate_series(1, 100) i;
CREATE FUNCTION planned() RETURNS int IMMUTABLE LANGUAGE plpgsql
  AS 'BEGIN RAISE NOTICE ''planning''; RETURN 0; END'});

my ($one, $other, $off) = map { Wire->new($node) } 1 .. 3;
$off->simple($all_off);

# Hits and stores since the last call.
sub counted
{
	my $counts = $off->simple("SELECT hits, stores FROM ptrc.stats WHERE layer = 'result'");
	$off->simple('SELECT ptrc.reset_stats()');
	return join '|', @{ $counts->{rows}[0] };
}

# Has the conversation with a client, and with the one that has the cache off.
sub same_reply
{
	my ($client, $counts, $name, $conversation) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	my @replies = $conversation->($client);
	is_deeply(\@replies, [ $conversation->($off) ], "$name: the same reply");
	is(join('', map { $_->{error} // '' } @replies) . counted(), $counts, "$name: hits and stores");
}

sub unnamed
{
	my ($text, %options) = @_;
	return sub { shift->parse('', $text)->bind_to('', %options)->execute->sync };
}

counted();
my $all = 'SELECT *, ARRAY[s, NULL], a FROM a ORDER BY i';
same_reply($one, '0|1', 'binary results', unnamed($all, binary => 1));
same_reply($other, '1|0', 'the same entry as text', unnamed($all));
same_reply($other, '1|0', 'and in binary', unnamed($all, binary => 1));
same_reply($other, '1|0', 'and by the simple protocol', sub { shift->simple($all) });
same_reply($other, '1|0', 'and in another encoding',
	sub { shift->simple("SET client_encoding = LATIN1; $all; RESET client_encoding") });

my $sum = 'SELECT sum(n), count(*) FROM a WHERE g IS NOT DISTINCT FROM $1';
same_reply($one, '0|1', 'a parameter', unnamed($sum, values => [1]));
same_reply($one, '0|1', 'another value', unnamed($sum, values => [2]));
same_reply($one, '0|1', 'NULL', unnamed($sum, values => [undef]));
same_reply($one, '1|0', 'the first value again', unnamed($sum, values => [1]));
same_reply($other, '1|0', 'a binary parameter', unnamed($sum, values => [ pack 'N', 2 ], binary => 1));

$_->parse('sum', $sum)->sync for $one, $off;
my $each_group = sub {
	my $client = shift;
	return map { $client->bind_to('sum', values => [ $_ % 4 ])->execute->sync } 1 .. 12;
};
same_reply($one, '10|2', 'custom plans, and then a generic one', $each_group);
$off->simple('UPDATE a SET n = n + 1');
same_reply($one, '8|4', 'after a write', $each_group);
same_reply($one, '2|1', 'a write within a pipeline', sub {
	my $client = shift;
	$client->simple('BEGIN');
	$client->bind_to('sum', values => [1])->execute->bind_to('sum', values => [2])->execute;
	$client->bind_to('sum', values => [9])->execute;
	$client->parse('', 'UPDATE a SET g = 9 WHERE i = 1')->bind_to('')->execute;
	return $client->bind_to('sum', values => [9])->execute->sync, $client->simple('ROLLBACK');
});

# Fetches from a portal with each of these row limits.
sub limited
{
	my ($portal, @limits) = @_;
	return sub {
		my $client = shift;
		$client->simple('BEGIN');
		$client->parse('', 'SELECT g, max(i) FROM a GROUP BY g ORDER BY g')->bind_to('', portal => $portal);
		return (map { $client->execute(portal => $portal, limit => $_)->sync } @limits),
		  $client->simple('COMMIT');
	};
}

for my $portal ('', 'named')
{
	$off->simple('SELECT ptrc.flush()');
	same_reply($one, '0|0', "portal '$portal' is never run", limited($portal));
	same_reply($one, '0|0', "portal '$portal' is left half read", limited($portal, 2));
	same_reply($one, '0|0', "portal '$portal' is left at its last row", limited($portal, 2, 2));
	same_reply($one, '0|1', "portal '$portal' is read in parts", limited($portal, 1, 2, 2));
	same_reply($other, '1|0', "portal '$portal' hits in parts", limited($portal, 3, 3, 3));
	same_reply($other, '1|0', "portal '$portal' hits whole", limited($portal, 0));
}

my $id = $other->parse('', 'SELECT ptrc.last_query_id()')->bind_to('')->execute->sync->{rows}[0][0];
is_deeply(
	unnamed('SELECT sum(m) FROM ptrc.result_scan($1) AS r(g int, m int)', values => [$id])->($one)->{rows},
	[ [394] ], 'result_scan() reads what a portal returned');

same_reply($one, '1|1', 'a portal keeps its rows while the table and the pool change', sub {
	my $client = shift;
	my $text = 'SELECT DISTINCT s FROM a ORDER BY s';
	$client->simple("BEGIN; $text");
	my $first = $client->parse('', $text)->bind_to('', portal => 'p')->execute(portal => 'p', limit => 1)->sync;
	$client->simple('DELETE FROM a; SELECT ptrc.flush()');
	return $first, $client->execute(portal => 'p')->sync, $client->simple('ROLLBACK');
});

my $noisy = unnamed('SELECT count(*) + planned() FROM a WHERE g = $1', values => [3]);
is_deeply([ map { $noisy->($one)->{notices} } 1 .. 3 ],
	[ ['planning'], undef, undef ], 'an unnamed statement that hits is not planned again');
counted();

same_reply($one, '3|1', 'columns have the names that each query gave them', sub {
	my $client = shift;
	return map { $client->simple("SELECT min(i) AS $_ FROM a") } qw(least first least first);
});

is_deeply($off->simple('SELECT pinned, fills FROM ptrc.pool')->{rows}, [ [ 0, 0 ] ], 'nothing stays held');

done_testing();
