# Servers and assertions for the tests of exactness.
package Exactness;

use strict;
use warnings;

use Exporter 'import';
use IPC::Run;
use Pool qw(pool_server);
use PostgreSQL::Test::Utils;
use Test::More;

our @EXPORT = qw(caching_server probe start_psql send_sql finish_psql);

# A running server with the result cache on. `settings` are further lines for its configuration;
# the other options are those of init().
sub caching_server
{
	my ($name, %options) = @_;
	my $settings = delete $options{settings} // '';
	my $node = pool_server(
		$name, qq{
shared_preload_libraries = 'ptrc_probe, ptrc'
max_prepared_transactions = 10
$settings}, %options);
	$node->safe_psql('postgres', 'CREATE EXTENSION ptrc_probe');
	return $node;
}

# On a new connection: the cache's outcome and the answer, which must equal the uncached one.
sub probe
{
	my ($node, $query, $database) = @_;
	return $node->safe_psql($database // 'postgres', "SELECT probe(\$q\$$query\$q\$)");
}

# A connection that stays open. The server's own module for this differs between majors.
sub start_psql
{
	my ($node) = @_;
	my $psql = { in => '', out => '' };
	$psql->{run} = IPC::Run::start(
		[ 'psql', '-XAtq', '-d', $node->connstr('postgres') ],
		'<', \$psql->{in}, '>', \$psql->{out}, '2>&1',
		IPC::Run::timeout($PostgreSQL::Test::Utils::timeout_default));
	return $psql;
}

# Returns the output, errors included. With `no_wait`, returns as soon as psql has the statements.
sub send_sql
{
	my ($psql, $sql, %options) = @_;
	$psql->{out} = '';
	$psql->{in} .= $options{no_wait} ? "\\echo <end>\n$sql;\n" : "$sql;\n\\echo <end>\n";
	$psql->{run}->pump until $psql->{out} =~ /<end>\n/ && $psql->{in} eq '';
	return $psql->{out} =~ s/\n?<end>\n//r;
}

sub finish_psql
{
	my ($psql) = @_;
	$psql->{in} .= "\\q\n";
	$psql->{run}->finish;
	return;
}

1;
