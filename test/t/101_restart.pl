# After a restart or a crash the slots are empty, but prepared transactions live on.
use strict;
use warnings;

use Exactness;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = caching_server('main', settings => 'restart_after_crash = on');
my $sum = 'SELECT sum(v) FROM t';
$node->safe_psql('postgres',
	'CREATE TABLE t AS SELECT 1 AS v; CREATE UNLOGGED TABLE lost AS SELECT 1 AS v');

my $total = 1;
for my $mode ('fast', 'immediate')
{
	probe($node, $sum);
	$node->safe_psql('postgres', "BEGIN; INSERT INTO t VALUES (1); PREPARE TRANSACTION 'kept'");
	$node->stop($mode);
	$node->start;
	like(
		probe($node, $sum),
		qr/^bypass \(.*pg_prepared_xacts\): $total$/,
		"$mode stop: off while a recovered transaction is open");

	my $old = start_psql($node);
	send_sql($old, 'BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
	$node->safe_psql('postgres', "COMMIT PREPARED 'kept'");
	like(
		send_sql($old, "SELECT probe('$sum')"),
		qr/^bypass .*: $total$/,
		'and for a snapshot from that time');
	finish_psql($old);
	$total++;
	is(probe($node, $sum), "stored, hit: $total", 'on again once it has ended');
}

$node->restart;
my $writer = start_psql($node);
send_sql($writer, 'BEGIN; INSERT INTO t VALUES (1)');
is(probe($node, $sum), "stored, hit: $total",
	'a transaction begun after the start does not hold the cache back');
finish_psql($writer);

# A backend dies with its slots raised; the server starts over without a new postmaster.
$node->safe_psql('postgres', 'INSERT INTO lost VALUES (1)');
is(probe($node, 'SELECT count(*) FROM lost'), 'stored, hit: 1', 'an unlogged table is cached');
my $victim = start_psql($node);
my $pid = send_sql($victim, 'SELECT pg_backend_pid()');
send_sql(
	$victim,
	"BEGIN; SET LOCAL ptrc_probe.before_commit = 'SELECT pg_sleep(100)'; DELETE FROM t; COMMIT",
	no_wait => 1);
$node->poll_query_until('postgres',
	"SELECT wait_event = 'PgSleep' FROM pg_stat_activity WHERE pid = $pid")
  or die 'the commit did not start';
my $log_size = -s $node->logfile;
kill 'KILL', $pid;
$victim->{run}->finish;
$node->wait_for_log(qr/ready to accept connections/, $log_size);
is(probe($node, $sum), "stored, hit: $total", 'a crash in mid-commit leaves no slot raised');
is(probe($node, 'SELECT count(*) FROM lost'),
	'stored, hit: 0', 'nor an entry for the unlogged table that it emptied');

done_testing();
