# A cache's temporary files go where temp_tablespaces says, and a cancel leaves none behind.
use strict;
use warnings;

use IPC::Run;
use PerQuery;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = per_query_server(q{
ptrc.partial_result_cache_max_mem_size = '256kB'
allow_in_place_tablespaces = on
temp_tablespaces = 'scratch'});
$node->safe_psql(
	'postgres', q{
CREATE TABLESPACE scratch LOCATION '';
CREATE TABLE items AS SELECT n / 5 AS k FROM generate_series(1, 100000) n;
ANALYZE items;
CREATE TABLE gate ();
});

my $files = q{SELECT count(*) FROM pg_tablespace t, pg_ls_tmpdir(t.oid) WHERE spcname = };
my %subqueries = (
	'a spilled cache' => 'SELECT rpad(o.k::text, 100)',
	'a one-pass table' => 'SELECT max(k::text) FROM items WHERE k = o.k AND ctid <> o.ctid');

for my $name (sort keys %subqueries)
{
	# It sleeps at the last row. The second statement runs in the same backend after the cancel.
	my $input = qq{
SELECT count(($subqueries{$name}) || CASE WHEN k = 20000 THEN pg_sleep(100)::text END) FROM items o;
SELECT count(*) FROM pg_backend_memory_contexts WHERE name LIKE 'ptrc partial%';
$files 'scratch';
};
	my $psql = IPC::Run::start([ 'psql', '-XAtq', $node->connstr('postgres') ],
		\$input, \my $output, \my $errors);
	$psql->pump while length $input;
	my $sleeper = q{FROM pg_stat_activity WHERE wait_event = 'PgSleep'};
	ok($node->poll_query_until('postgres', "SELECT count(*) = 1 $sleeper"), "$name: at its end");
	is($node->safe_psql('postgres', "$files 'scratch'"), 1, 'has a file in the tablespace');
	is($node->safe_psql('postgres', "$files 'pg_default'"), 0, 'and none elsewhere');

	$node->safe_psql('postgres', "SELECT pg_cancel_backend(pid) $sleeper");
	$psql->finish;
	like($errors, qr/canceling statement due to user request/, 'is cancelled');
	is($output, "0\n0\n", 'and leaves no memory and no file');
}

done_testing();
