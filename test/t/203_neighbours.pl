# Other extensions see the statements that the cache serves, whichever is loaded first.
use strict;
use warnings;

use Pool;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = pool_server(
	'neighbours', q{
auto_explain.log_min_duration = 0
auto_explain.log_analyze = on
pgaudit.log = 'read'
pgaudit.log_relation = on});
sub sql { return $node->safe_psql('postgres', shift); }

my %available = map { $_ => 1 } split /\n/, sql('SELECT name FROM pg_available_extensions');
plan skip_all => 'the contrib modules are not installed' if !$available{pg_stat_statements};
my @others = ('pg_stat_statements', 'auto_explain', $available{pgaudit} ? 'pgaudit' : ());

sql(q{CREATE EXTENSION pg_stat_statements;
      CREATE TABLE t AS SELECT generate_series(1, 100) AS a;
      CREATE VIEW v AS SELECT a FROM t});

for my $order ([ 'ptrc', @others ], [ @others, 'ptrc' ], [ $others[0], 'ptrc', @others[ 1 .. $#others ] ])
{
	my $libraries = join ',', @$order;
	$node->append_conf('postgresql.conf', "shared_preload_libraries = '$libraries'");
	$node->restart;
	sql('SELECT pg_stat_statements_reset()');
	my $start = -s $node->logfile;

	my $simple = 'SELECT a % 2, sum(a) FROM v GROUP BY 1 ORDER BY 1;';
	is(sql($simple x 3), join("\n", ("0|2550\n1|2500") x 3), "$libraries: simple");
	is(sql($simple), "0|2550\n1|2500", "$libraries: another connection");
	is(sql('PREPARE p AS SELECT max(a) FROM t WHERE a < $1;' . 'EXECUTE p(8);' x 8),
		join("\n", (7) x 8), "$libraries: prepared");
	my $log = slurp_file($node->logfile, $start);

	my $hits = sql("SELECT hits FROM ptrc.stats WHERE layer = 'result'");
	cmp_ok($hits, '>=', 9, "$libraries: the cache served them");
	is( sql(q{SELECT calls, rows FROM pg_stat_statements WHERE query ~ '(sum|max)\(a\)' ORDER BY 1}),
		"4|8\n8|8", "$libraries: pg_stat_statements counts calls and rows");
	is(scalar(() = $log =~ /Query Text: .*(?:sum|max)\(a\)/g), 12, "$libraries: auto_explain logs all");
	is(scalar(() = $log =~ /Outcome: hit/g), $hits, "$libraries: ... and shows the hits");
  SKIP:
	{
		skip 'pgaudit is not installed', 2 if !$available{pgaudit};
		is(scalar(() = $log =~ /AUDIT: SESSION.*,READ,SELECT,TABLE,public\.t,/g),
			12, "$libraries: pgaudit logs the table");
		is(scalar(() = $log =~ /AUDIT: SESSION.*,READ,SELECT,VIEW,public\.v,/g),
			4, "$libraries: ... and the view");
	}
}

done_testing();
