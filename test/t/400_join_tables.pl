# Join tables between connections: under writers and a small pool, and when a reader is killed.
use strict;
use warnings;

use Pool;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = pool_server(
	'main', q{
ptrc.shared_memory_size = 2MB
ptrc.result_cache_enabled = off
ptrc.subresult_cache_enabled = on
enable_nestloop = off
enable_mergejoin = off
max_parallel_workers_per_gather = 0
parallel_setup_cost = 0
parallel_tuple_cost = 0
min_parallel_table_scan_size = 0
statement_timeout = 2min
});
$node->safe_psql(
	'postgres', q{
	CREATE TABLE shop AS SELECT i AS id, i % 7 AS region FROM generate_series(1, 2000) i;
	CREATE TABLE sale AS SELECT i AS id, i * 7 % 2100 AS shop FROM generate_series(1, 5000) i;
	ANALYZE;
	CREATE FUNCTION agree(cached numeric, uncached numeric) RETURNS void LANGUAGE plpgsql AS
	  $$ BEGIN ASSERT cached = uncached, format('%s, not %s', cached, uncached); END $$;
});

sub checked
{
	my ($query) = @_;
	return "BEGIN ISOLATION LEVEL REPEATABLE READ;\n"
	  . "SET LOCAL max_parallel_workers_per_gather = :workers;\n$query \\gset cached_\n"
	  . "SET LOCAL ptrc.subresult_cache_enabled = off;\n"
	  . "SET LOCAL max_parallel_workers_per_gather = 0;\n$query \\gset\n"
	  . "SELECT agree(:cached_total, :total);\nCOMMIT;";
}

my $total = 'SELECT sum(coalesce(region, 9) * coalesce(sale.id, 3)) AS total FROM';
my @scripts;
for my $script (
	[ 20, checked("$total sale JOIN shop ON shop.id = shop WHERE sale.id > :n") ],
	[ 20, checked("$total sale JOIN shop ON shop.id = shop WHERE shop.id > :n") ],
	[ 20, checked("$total (SELECT * FROM sale WHERE id > :n) sale FULL JOIN shop ON shop.id = shop") ],
	[ 2, 'UPDATE shop SET region = region + 1 WHERE id = :n;' ],
	[ 2, 'UPDATE sale SET shop = shop + 1 WHERE id = :n;' ],
	[ 1, 'SELECT ptrc.flush();' ])
{
	my ($weight, $body) = @$script;
	my $file = $node->basedir . '/script' . @scripts;
	append_to_file($file, "\\set n random(1, 1500)\n\\set workers 2 * random(0, 1)\n$body\n");
	push @scripts, "--file=$file\@$weight";
}
$node->command_ok(
	[ 'pgbench', '--no-vacuum', '--client=4', '--transactions=60', '--random-seed=1', @scripts,
		'postgres' ],
	'cached and uncached answers agree');
eventually($node, "SELECT hits > 20 AND stores > 20 FROM ptrc.stats WHERE layer = 'join'",
	'tables were stored and probed');
eventually($node, 'SELECT pinned = 0 FROM ptrc.pool', 'nothing stays pinned');

# Each query ends itself at one sale, with the table of shops in use or half made.
my $join = 'SELECT count(*) FROM sale JOIN shop ON shop.id = shop';
for my $signal (qw(cancel terminate))
{
	my $stop = "CASE WHEN sale.id + shop.id = 8 THEN pg_${signal}_backend(pg_backend_pid())"
	  . ' AND pg_sleep(60) IS NULL ELSE true END';
	$node->safe_psql('postgres', 'UPDATE sale SET shop = 7 WHERE id = 1; SELECT ptrc.flush()');
	isnt($node->psql('postgres', "$join WHERE $stop"), 0, "$signal in mid-fill");
	eventually($node, 'SELECT pinned = 0 FROM ptrc.pool', 'its block is freed');
	is($node->safe_psql('postgres', "SELECT count(*) FROM ptrc.query_cache WHERE row_count < 2000"),
		0, 'no part of a table is stored');

	my $count = $node->safe_psql('postgres', "$all_off $join");
	is($node->safe_psql('postgres', $join), $count, 'the next connection joins every row');
	is(outcome($node, $join), 'hit', 'and the one after it hits');
	isnt($node->psql('postgres', "$join WHERE $stop"), 0, "$signal in mid-probe");
	eventually($node, 'SELECT pinned = 0 FROM ptrc.pool', 'its pin is released');
}

done_testing();
