# A bounded pool: floods, a full pool, the TTL and the worker, and servers that have no pool.
use strict;
use warnings;

use Pool;
use Test::More;

my $node = pool_server('pool', 'ptrc.shared_memory_size = 1MB');
sub sql { return $node->safe_psql('postgres', shift); }

sql(q{
CREATE TABLE t AS SELECT id, md5(id::text) AS v FROM generate_series(1, 20000) id;
ALTER TABLE t ADD PRIMARY KEY (id);
ANALYZE t;
-- Runs a query for each start, and counts those that return the right rows.
CREATE FUNCTION run(first int, last int, size int) RETURNS int LANGUAGE plpgsql AS $$
DECLARE
  right_answers int := 0;
  good int;
  r record;
BEGIN
  FOR start IN first .. last LOOP
    good := 0;
    FOR r IN EXECUTE format('SELECT id, v FROM t WHERE id BETWEEN %s AND %s', start, start + size - 1)
    LOOP
      good := good + (r.v = md5(r.id::text) AND r.id - start BETWEEN 0 AND size - 1)::int;
    END LOOP;
    right_answers := right_answers + (good = size)::int;
  END LOOP;
  RETURN right_answers;
END $$});

sub counter { return sql("SELECT $_[0] FROM ptrc.stats WHERE layer = 'result'"); }
my $is_empty = 'SELECT (used_bytes, entries, pinned, fills) = (0, 0, 0, 0) FROM ptrc.pool';

is(sql('SELECT run(1, 40, 200), run(1, 40, 200)'), '40|40', 'a hot set is stored and served');
is(counter('hits'), 40, '... with a hit each');
is(sql('SELECT run(1001, 1600, 100), run(2001, 2030, 1500)'), '600|30', 'a flood gets right answers');
cmp_ok(counter('evictions'), '>', 400, '... and is evicted');
is(sql('SELECT run(1, 40, 200)'), 40, 'the hot set is still right');
is(counter('hits'), 80, '... and still hits');
is(sql('SELECT (SELECT sum(bytes) FROM ptrc.stats) = used_bytes AND used_bytes <= size
          AND size <= 1024 * 1024 FROM ptrc.pool'), 't', 'the pool keeps its bounds');

my $huge = 'SELECT v, v, v FROM t';
is(outcome($node, $huge, before => "SET ptrc.result_cache_max_bytes = '1GB';"),
	'miss', 'a result larger than the pool passes through');
is(sql('SELECT count(*) FILTER (WHERE run(i, i, 300) + run(i, i, 300) = 2)
          FROM generate_series(3001, 3200) i'), 200, 'a pool full of hot entries raises no error');
is(outcome($node, 'SELECT count(*) FROM t'), 'stored', '... and still takes a newcomer');
sql('SELECT ptrc.flush()');
is(sql($is_empty), 't', 'flush() frees every byte');

# ptrc.pool frees nothing itself, unlike ptrc.stats.
my $query = 'SELECT max(v) FROM t';
is(outcome($node, $query, before => "SET ptrc.result_cache_ttl = '50ms';"), 'stored', 'short TTL');
eventually($node, $is_empty, 'the worker frees an expired entry');
is(outcome($node, $query), 'stored', 'which is then computed again');
my $expiry = sql('SELECT expired_time FROM ptrc.query_cache');
is(outcome($node, $query), 'hit', 'a hit');
is(sql("SELECT expired_time > '$expiry' FROM ptrc.query_cache"), 't', '... renews the TTL');
is(outcome($node, $query, before => 'SET ptrc.result_cache_ttl = 1;'), 'hit', 'a shorter TTL');
is(outcome($node, $query), 'hit', '... does not cut the life of an entry');

my $worker = sql("SELECT pid FROM pg_stat_activity WHERE backend_type = 'ptrc expiry'");
sql("SELECT pg_terminate_backend($worker)");
eventually($node,
	"SELECT count(*) = 1 FROM pg_stat_activity WHERE backend_type = 'ptrc expiry' AND pid <> $worker",
	'a terminated worker is restarted');
sql('CREATE DATABASE passing; DROP DATABASE passing');
pass('the worker does not hold up DROP DATABASE');

$node->append_conf('postgresql.conf', 'ptrc.shared_memory_size = 1kB');
$node->restart;
is(sql('SELECT run(1, 200, 20), run(1, 5, 5000)'), '200|5', 'the smallest pool works');

$node->append_conf('postgresql.conf', 'ptrc.shared_memory_size = 0');
$node->restart;
is(sql('SELECT run(1, 2, 10), run(1, 2, 10)'), '2|2', 'without a pool, queries run');
is( sql(q{SELECT FROM ptrc.flush(), ptrc.invalidate('t'), ptrc.set_table_mode('t', 'force');
          SELECT (SELECT sum(hits + stores) FROM ptrc.stats), (SELECT count(*) FROM ptrc.query_cache),
                 (SELECT size FROM ptrc.pool),
                 (SELECT count(*) FROM pg_stat_activity WHERE backend_type = 'ptrc expiry')}),
	'0|0|0|0', '... the functions work, and there is no worker');

$node->append_conf('postgresql.conf', "shared_preload_libraries = ''\nptrc.result_cache_enabled = off");
$node->restart;
my (undef, undef, $notice) = $node->psql('postgres', 'DROP EXTENSION ptrc; CREATE EXTENSION ptrc');
like($notice, qr/NOTICE:  ptrc is not preloaded.*shared_preload_libraries = 'ptrc'/s,
	'CREATE EXTENSION names the line to add');
for my $call (qw{stats query_cache pool flush() reset_stats() invalidate('t')})
{
	my (undef, undef, $error) =
	  $node->psql('postgres', "\\set VERBOSITY verbose\nSELECT * FROM ptrc.$call");
	like($error, qr/55000.*HINT:  Add shared_preload_libraries/s, "$call says what is missing");
}

done_testing();
