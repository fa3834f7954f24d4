# Readers while a commit is under way, and extensions that write during one.
use strict;
use warnings;

use Exactness;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = caching_server('main');
my $sum = 'SELECT sum(f(v)) FROM t';
my $committing = qr/^bypass \(.*is being committed.*\)/;
$node->safe_psql(
	'postgres', q{
	CREATE TABLE t AS SELECT 1 AS v;
	CREATE TABLE other AS SELECT 7 AS v;
	CREATE TABLE unread (v int);
	CREATE FUNCTION f(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT $1'});
probe($node, $_) for $sum, 'SELECT v FROM other';

my $writer = start_psql($node);
my $pause_file = $node->basedir . '/pause';

# Runs `check` when the transaction's rows are visible but its invalidation messages are not sent.
sub while_committing
{
	my ($sql, $check) = @_;
	append_to_file($pause_file, '');
	send_sql($writer, "BEGIN; SET LOCAL ptrc_probe.pause_file = '$pause_file'; $sql");
	send_sql($writer, 'COMMIT', no_wait => 1);
	$node->poll_query_until('postgres',
		"SELECT count(*) = 1 FROM pg_stat_activity WHERE wait_event = 'Extension' AND query = 'COMMIT;'"
	) or die 'the commit did not pause';
	$check->();
	unlink $pause_file;
	send_sql($writer, 'SELECT');
	return;
}

sub late { return "SET LOCAL ptrc_probe.before_commit = \$late\$$_[0]\$late\$"; }

sub is_covered
{
	my ($name, $sql, $total) = @_;
	while_committing($sql,
		sub { like(probe($node, $sum), qr/$committing: $total$/, "$name: bypass meanwhile") });
	is(probe($node, $sum), "stored, hit: $total", "$name: cached afterwards");
	return;
}

is_covered('an ordinary write', 'UPDATE t SET v = 2', 2);
is_covered('a late write', 'INSERT INTO unread VALUES (1);' . late('UPDATE t SET v = 3'), 3);
is_covered('a late write in a transaction that had none', late('UPDATE t SET v = 4'), 4);
is_covered('a late write in a savepoint',
	late("DO 'BEGIN UPDATE t SET v = 5; EXCEPTION WHEN OTHERS THEN END'"), 5);

my $oid = $node->safe_psql('postgres', "SELECT 't'::regclass::oid");
is_covered('a late write without a statement', "SET LOCAL ptrc_probe.insert_into = $oid", 6);

send_sql($writer, 'BEGIN;' . late('ALTER TABLE t ALTER v TYPE int USING v * 2') . '; COMMIT');
is(probe($node, $sum), 'stored, hit: 12', 'late DDL');

send_sql($writer, "BEGIN; SET LOCAL ptrc_probe.insert_into = $oid; PREPARE TRANSACTION 'late'");
like(probe($node, $sum), qr/$committing: 12$/, 'a late write before PREPARE');
send_sql($writer, "COMMIT PREPARED 'late'");
is(probe($node, $sum), 'stored, hit: 13', 'and its commit');

like(
	send_sql($writer, 'BEGIN; DELETE FROM t;' . late('SELECT 1 / 0') . '; COMMIT'),
	qr/division by zero/, 'a commit can fail after its slots were raised');
is(probe($node, $sum), 'stored, hit: 13', 'they are lowered again');
is(probe($node, 'SELECT v FROM other'), 'hit: 7', 'none of this cost another table its entry');

my $reader = start_psql($node);
send_sql($reader, $sum);
while_committing(
	q{CREATE OR REPLACE FUNCTION f(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT -$1';
	  UPDATE t SET v = 10},
	sub {
		like(
			send_sql($reader, "SELECT probe('$sum')"),
			qr/$committing: 30$/,
			'a reader that has the new rows and the old function stores nothing');
	});
is(send_sql($reader, "SELECT probe('$sum')"), 'stored, hit: -30', 'and then it has both');

finish_psql($_) for $reader, $writer;
done_testing();
