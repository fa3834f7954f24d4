# The per-query cache on a coordinator, on a shard behind postgres_fdw, and on a read replica.
use strict;
use warnings;

use Pool;
use PostgreSQL::Test::Cluster;
use Test::More;

# The probes of a one-pass scan would count as hits too.
my $settings = q{
ptrc.partial_result_cache_cost_threshold = 0
ptrc.partial_result_cache_one_pass = off};
my $shard = pool_server('shard', $settings, allows_streaming => 1);
$shard->safe_psql(
	'postgres', q{
CREATE TABLE sales AS SELECT id, id % 10 AS region, id * 7 % 101 AS amount
  FROM generate_series(1, 2000) id;
ANALYZE sales;
CREATE VIEW large_sales AS SELECT * FROM sales s
  WHERE amount > (SELECT avg(amount) FROM sales WHERE region = s.region)});

sub partial_hits
{
	return $_[0]->safe_psql('postgres', "SELECT hits FROM ptrc.stats WHERE layer = 'partial'");
}

my $query = 'SELECT count(*), sum(id) FROM large_sales';
my $expected = $shard->safe_psql('postgres', "$all_off $query");

$shard->backup('base');
my $replica = PostgreSQL::Test::Cluster->new('replica');
$replica->init_from_backup($shard, 'base', has_streaming => 1);
$replica->start;
is($replica->safe_psql('postgres', $query), $expected, 'replica: right answer');
is(partial_hits($replica), 1990, 'replica: the per-query cache served it');
is(outcome($replica, $query), 'bypass', 'replica: the result cache bypasses');

$shard->safe_psql('postgres', 'UPDATE sales SET amount = 0 WHERE id < 500');
$shard->wait_for_catchup($replica);
$expected = $shard->safe_psql('postgres', "$all_off $query");
is($replica->safe_psql('postgres', $query), $expected, 'replica: right after a replayed write');
$replica->stop;

SKIP:
{
	skip 'postgres_fdw is not installed', 1
	  if !$shard->safe_psql('postgres', "SELECT 1 FROM pg_available_extensions WHERE name = 'postgres_fdw'");
	my $coordinator = pool_server('coordinator', $settings);
	my ($host, $port) = ($shard->host, $shard->port);
	$coordinator->safe_psql(
		'postgres', qq{
CREATE EXTENSION postgres_fdw;
CREATE SERVER shard FOREIGN DATA WRAPPER postgres_fdw
  OPTIONS (host '$host', port '$port', dbname 'postgres');
CREATE USER MAPPING FOR CURRENT_USER SERVER shard;
IMPORT FOREIGN SCHEMA public FROM SERVER shard INTO public;
CREATE TABLE orders AS SELECT id, id % 10 AS region FROM generate_series(1, 200) id;
ANALYZE orders});

	$shard->safe_psql('postgres', 'SELECT ptrc.reset_stats()');
	is($coordinator->safe_psql('postgres', $query), $expected, 'shard: right answer');
	is(partial_hits($shard), 1990, 'shard: its per-query cache served the remote query');

	my $correlated = 'SELECT sum((SELECT max(amount) FROM sales WHERE region = o.region)) FROM orders o';
	for my $when ('at first', 'after a write on the shard')
	{
		my $before = partial_hits($coordinator);
		is( $coordinator->safe_psql('postgres', $correlated),
			$coordinator->safe_psql('postgres', "$all_off $correlated"),
			"coordinator: right answer $when");
		is(partial_hits($coordinator) - $before, 190, 'coordinator: one round trip for each key');
		$shard->safe_psql('postgres', 'UPDATE sales SET amount = amount + 1');
	}
}

done_testing();
