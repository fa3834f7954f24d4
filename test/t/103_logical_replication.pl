# Replication workers write without the executor, and commit prepared transactions without a hook.
use strict;
use warnings;

use Exactness;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $publisher = caching_server('publisher', allows_streaming => 'logical',
	settings => 'logical_decoding_work_mem = 64kB');
my $subscriber = caching_server('subscriber', settings => 'wal_retrieve_retry_interval = 100ms');
my $sum = 'SELECT sum(v) FROM t';

$publisher->safe_psql(
	'postgres', q{
	CREATE TABLE t (id int PRIMARY KEY, v int);
	INSERT INTO t VALUES (1, 1);
	CREATE PUBLICATION everything FOR TABLE t});
$subscriber->safe_psql(
	'postgres', q{
	CREATE TABLE t (id int PRIMARY KEY, v int) PARTITION BY RANGE (id);
	CREATE TABLE low PARTITION OF t FOR VALUES FROM (0) TO (10);
	CREATE TABLE high PARTITION OF t DEFAULT;
	CREATE TABLE other AS SELECT 7 AS v});
is(probe($subscriber, $sum), 'stored, hit: ', 'empty at first');
probe($subscriber, 'SELECT v FROM other');

my $source = $publisher->connstr('postgres');
$subscriber->safe_psql(
	'postgres', qq{
	CREATE SUBSCRIPTION copy CONNECTION \$\$$source\$\$ PUBLICATION everything
	  WITH (two_phase, streaming)});
$subscriber->wait_for_subscription_sync($publisher, 'copy');
$subscriber->poll_query_until('postgres', "SELECT subtwophasestate = 'e' FROM pg_subscription")
  or die 'two-phase replication did not start';
is(probe($subscriber, $sum), 'stored, hit: 1', 'the first copy');

sub after
{
	$publisher->safe_psql('postgres', shift);
	$publisher->wait_for_catchup('copy');
	return probe($subscriber, $sum);
}

is(after('INSERT INTO t VALUES (2, 2)'), 'stored, hit: 3', 'INSERT');
is(after('UPDATE t SET id = 20, v = 20 WHERE id = 2'), 'stored, hit: 21', 'UPDATE');
is(after('DELETE FROM t WHERE id = 20'), 'stored, hit: 1', 'DELETE');
is(after('INSERT INTO t SELECT generate_series(100, 2099), 1'),
	'stored, hit: 2001', 'a streamed transaction');
is(after('TRUNCATE t'), 'stored, hit: ', 'TRUNCATE');

like(
	after("BEGIN; INSERT INTO t VALUES (1, 5); PREPARE TRANSACTION 'one'"),
	qr/^bypass \(.*prepared transaction\): $/, 'PREPARE');
is(after("COMMIT PREPARED 'one'"), 'stored, hit: 5', 'COMMIT PREPARED');
after("BEGIN; DELETE FROM t; PREPARE TRANSACTION 'two'");
is(after("ROLLBACK PREPARED 'two'"), 'stored, hit: 5', 'ROLLBACK PREPARED');

is(probe($subscriber, 'SELECT v FROM other'), 'hit: 7', 'other tables kept their entries');

done_testing();
