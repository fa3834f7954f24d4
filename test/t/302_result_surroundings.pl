# The result cache among long scripts, many parameters, verbose logging, and without shared memory.
use strict;
use warnings;

use Pool;
use PostgreSQL::Test::Utils;
use Test::More;
use Wire;

my $node = pool_server('surroundings', 'statement_timeout = 60s');
sub sql { return $node->safe_psql('postgres', shift); }
sub counts { return sql("SELECT hits, stores FROM ptrc.stats WHERE layer = 'result'"); }
sql('CREATE TABLE a AS SELECT i, i % 4 AS g FROM generate_series(1, 100) i');

my $client = Wire->new($node);
$client->simple('SELECT ptrc.reset_stats()');
my $script = join '', map {
	"/*+ NO_RESULT_CACHE */ SELECT ';$_'; SHOW /*+ NO_RESULT_CACHE */ port; SELECT max(i) FROM a;"
} 1 .. 3000;
is($client->simple($script)->{rows}[-1][0], 100, 'a long script runs');
is(counts(), '2999|1', 'and each hint applies to its own statement');

$client->simple('SELECT ptrc.reset_stats()');
my @values = (1 .. 30000);
$client->parse('', 'SELECT count(*) FROM a WHERE i IN (' . join(',', map { "\$$_" } @values) . ')');
is_deeply(
	[ map { $client->bind_to('', values => [ $_, @values[ 1 .. $#values ] ])->execute->sync->{rows}[0][0] } 1, 0, 1 ],
	[ 100, 99, 100 ], '30,000 parameters');
is(counts(), '1|2', 'are all in the key');

SKIP:
{
	skip 'the contrib modules are not installed', 2 if $client->simple("LOAD 'auto_explain'")->{error};
	$client->simple(join '', map { "SET auto_explain.log_$_;" } 'min_duration = 0', 'analyze = on', 'verbose = on');
	my $query = 'WITH w AS MATERIALIZED (SELECT g FROM a) SELECT (SELECT min(i) FROM a), max(g),'
	  . ' (SELECT count(*) FROM a WHERE g = w.g) FROM w GROUP BY g ORDER BY g LIMIT 1';
	my $start = -s $node->logfile;
	is_deeply([ map { @{ $client->simple($query)->{rows} } } 1 .. 2 ],
		[ ([ 1, 0, 25 ]) x 2 ], 'a plan with subplans');
	like(slurp_file($node->logfile, $start),
		qr/Output: [^\n]*max[^\n]*\n[^\n]*Cache Outcome: hit/, 'is logged in full though they were never started');
}

for my $case ([ 'ptrc.shared_memory_size = 0', 'ptrc.shared_memory_size' ],
	[ "shared_preload_libraries = ''\nsession_preload_libraries = 'ptrc'", 'shared_preload_libraries' ])
{
	my ($setting, $missing) = @$case;
	$node->adjust_conf('postgresql.conf', 'ptrc.shared_memory_size', undef);
	$node->append_conf('postgresql.conf', "ptrc.result_cache_enabled = off\n$setting");
	$node->restart;
	my (undef, $rows, $warnings) = $node->psql(
		'postgres', q{
SELECT /*+ RESULT_CACHE */ sum(i) FROM a;
SET ptrc.result_cache_enabled = on;
SELECT sum(i) FROM a;
SELECT reason FROM ptrc.explain_caching('SELECT sum(i) FROM a') WHERE layer = 'result'});
	like($rows, qr/^5050\n5050\n.*$missing/, "without $missing, queries run and explain_caching() names it");
	like($warnings, qr/^[^\n]*WARNING:[^\n]*\nHINT:[^\n]*$missing[^\n]*$/, 'and so does one warning');
}

done_testing();
