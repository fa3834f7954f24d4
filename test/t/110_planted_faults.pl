# The fuzzer finds a fault planted in each cache, and cuts its case down to one that psql repeats.
use strict;
use warnings;

use IPC::Run;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = PostgreSQL::Test::Cluster->new('main');
$node->init(extra => [ '--encoding=UTF8', '--no-locale' ]);
$node->append_conf(
	'postgresql.conf', q{
shared_preload_libraries = 'ptrc, ptrc_faults'
max_prepared_transactions = 10
log_statement = none
});
$node->start;
local @ENV{qw(PGHOST PGPORT PGDATABASE)} = ($node->host, $node->port, 'postgres');

my @switches = qw(partial_result_cache result_cache subresult_cache partition_cache);

# The fuzzer's output with this fault planted, and only this one of the caches on.
sub fuzz
{
	my ($fault, $cache, @options) = @_;
	my @settings = ("ptrc_faults.plant=$fault",
		map { "ptrc.${_}_enabled=" . ($_ eq $cache ? 'on' : 'off') } @switches);
	my @command = ('test/fuzz/run', '--hints=0', '--queries=5000', '--shrink-seconds=0',
		(map { "--set=$_" } @settings), @options);
	ok(!IPC::Run::run(\@command, '>', \my $output), "$fault in $cache fails the run");
	return $output;
}

my $wrong_rows = qr/^FAULT with --seed \d+, after \d+ queries: wrong (rows|order)$/m;
like(fuzz('lost_row', 'partial_result_cache'), $wrong_rows, 'a probe that loses rows');
like(fuzz('lost_update', $_), $wrong_rows, 'a stale entry') for @switches[ 1 .. 3 ];
like(fuzz('lost_connection', 'partial_result_cache'), qr/^FAULT .*: crash$/m, 'a backend that dies');

my $report = fuzz('short_key', 'partial_result_cache', '--shrink-seconds=200');
like($report, $wrong_rows, 'a key that lacks a column');
my ($script) = $report =~ /^(-- In every connection:.*?)^-- with ptrc/ms or die $report;
cmp_ok($script =~ tr/\n//, '<=', 12, 'the reproducer is short') or diag $script;

sub replay
{
	my ($fault) = @_;
	$node->safe_psql('postgres', "CREATE DATABASE $fault");
	return join "\n", sort split /\n/,
	  $node->safe_psql($fault, $script =~ s/(ptrc_faults\.plant = )'\w+'/$1$fault/r);
}
isnt(replay('short_key'), replay('none'), 'and shows the fault when psql runs it');

done_testing();
