# The per-query cache's settings in files and role defaults, each way of loading the library, and
# a standby.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $low = 'ptrc.partial_result_cache_low_hit_rate';
my $high = 'ptrc.partial_result_cache_high_hit_rate';
my $query = 'SELECT sum((SELECT o.k + 1)) FROM keys o';
my $explain = "SET ptrc.partial_result_cache_cost_threshold = 0; EXPLAIN ANALYZE $query";
my $cached = qr/Hits: 990  Misses: 10 /;

my $node = PostgreSQL::Test::Cluster->new('main');
$node->init(allows_streaming => 1);
$node->start;
$node->safe_psql('postgres',
	'CREATE TABLE keys AS SELECT n % 10 AS k FROM generate_series(1, 1000) n; ANALYZE keys');

unlike($node->safe_psql('postgres', $explain), $cached, 'nothing is cached before loading');
like($node->safe_psql('postgres', "LOAD 'ptrc'; $explain"), $cached, 'LOAD');
like($node->safe_psql('postgres', "CREATE EXTENSION ptrc; $explain"), $cached, 'CREATE EXTENSION');
{
	local $ENV{PGOPTIONS} = '-c session_preload_libraries=ptrc';
	like($node->safe_psql('postgres', $explain), $cached, 'session_preload_libraries');
}

# In each of these the first line crosses the value that the second replaces.
$node->append_conf('postgresql.conf', "shared_preload_libraries = 'ptrc'\n$low = 80\n$high = 90");
$node->restart;
is($node->safe_psql('postgres', "SHOW $low; SHOW $high"), "80\n90", 'postgresql.conf');

$node->safe_psql('postgres', "ALTER SYSTEM SET $high = 10; ALTER SYSTEM SET $low = 5");
$node->reload;
ok( $node->poll_query_until(
		'postgres', "SELECT current_setting('$low') = '5' AND current_setting('$high') = '10'"),
	'ALTER SYSTEM');

$node->safe_psql('postgres', "ALTER ROLE CURRENT_USER SET $low = 50");
my ($status, $output, $errors) = $node->psql('postgres', "$explain; $query");
like($output, qr/$cached.*\n5500$/s, 'a crossed pair still caches');
is(scalar(() = $errors =~ /WARNING:  $low \(50\) is not below $high \(10\)/g), 1, 'and warns once');

$node->safe_psql('postgres', "ALTER DATABASE postgres SET $high = 60");
($status, $output, $errors) = $node->psql('postgres', $explain);
is($errors, '', 'role and database defaults make a pair');

$node->stop;
$node->set_standby_mode;
$node->start;
like($node->safe_psql('postgres', "$explain; $query; SELECT pg_is_in_recovery()"),
	qr/$cached.*\n5500\nt$/s, 'a standby');

done_testing();
