# The server for tests of the per-query cache, which needs no shared memory.
package PerQuery;

use strict;
use warnings;

use Exporter 'import';
use PostgreSQL::Test::Cluster;

our @EXPORT = qw(per_query_server);

# A running server on which cheap statements get caches too, with these further settings.
sub per_query_server
{
	my ($settings) = @_;
	my $node = PostgreSQL::Test::Cluster->new('main');
	$node->init;
	$node->append_conf(
		'postgresql.conf', qq{
session_preload_libraries = 'ptrc'
ptrc.partial_result_cache_cost_threshold = 0
jit = off
$settings
});
	$node->start;
	return $node;
}

1;
