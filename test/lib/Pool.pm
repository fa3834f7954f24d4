# Servers and probes for the tests of the shared pool, of limits and of neighbouring extensions.
package Pool;

use strict;
use warnings;

use Exporter 'import';
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use Time::HiRes qw(usleep);

our @EXPORT = qw(pool_server outcome eventually $all_off);

our $all_off = join '',
  map { "SET ptrc.${_}_cache_enabled = off;" } qw(partial_result result subresult partition);

# A running server with the result cache on, and these further lines in its configuration.
sub pool_server
{
	my ($name, $settings, %options) = @_;
	my $node = PostgreSQL::Test::Cluster->new($name);
	$node->init(extra => ['--encoding=UTF8'], %options);
	$node->append_conf(
		'postgresql.conf', qq{
shared_preload_libraries = 'ptrc'
autovacuum = off
jit = off
log_statement = none
ptrc.shared_memory_size = 16MB
ptrc.result_cache_enabled = on
ptrc.min_execution_time = 0
ptrc.trust_immutable_functions = on
$settings
});
	$node->start;
	$node->safe_psql('postgres', 'CREATE EXTENSION ptrc');
	return $node;
}

# The first Cache Outcome in the query's plan, on a new connection that first runs `before`.
sub outcome
{
	my ($node, $query, %options) = @_;
	my $plan = $node->safe_psql($options{database} // 'postgres',
		($options{before} // '') . "EXPLAIN (ANALYZE, FORMAT JSON) $query");
	return $plan =~ /"Cache Outcome": "(\w+)"/ ? $1 : 'none';
}

# Passes once the query returns true.
sub eventually
{
	my ($node, $query, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	my $deadline = time + $PostgreSQL::Test::Utils::timeout_default;
	while (time < $deadline)
	{
		return pass($name) if $node->safe_psql('postgres', $query) eq 't';
		usleep(20_000);
	}
	return fail($name);
}

1;
