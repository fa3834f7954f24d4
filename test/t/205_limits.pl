# Extreme statements, with every cache on, end in the answer or the error that they have without ptrc.
use strict;
use warnings;

use Exactness qw(start_psql send_sql finish_psql);
use Pool;
use Test::More;

my $node = pool_server(
	'limits', q{
max_locks_per_transaction = 256
log_min_error_statement = panic
ptrc.shared_memory_size = 8MB
ptrc.subresult_cache_enabled = on
ptrc.partition_cache_enabled = on
ptrc.partial_result_cache_cost_threshold = 0});
sub sql { return $node->safe_psql('postgres', shift); }

sql(q{
CREATE TABLE one AS SELECT 1 AS a;
CREATE TABLE t AS SELECT id, id % 4 AS k FROM generate_series(1, 20) id;
CREATE TABLE wide AS SELECT id, repeat(md5((id % 2)::text), 32768) AS key FROM generate_series(1, 5) id;
CREATE TABLE many AS SELECT id, id % 2000 AS k, md5(id::text) AS v FROM generate_series(1, 40000) id;
CREATE TABLE indexed AS SELECT * FROM many;
CREATE INDEX ON indexed (k);
CREATE TABLE runs AS SELECT id / 5 % 500 AS k FROM generate_series(1, 3000) id;
ANALYZE;
CREATE TABLE parts (k int, v int) PARTITION BY RANGE (k);
SELECT format('CREATE TABLE parts_%s PARTITION OF parts FOR VALUES FROM (%1$s) TO (%s)', k, k + 1)
  FROM generate_series(1, 2000) k \gexec
INSERT INTO parts SELECT k, k % 7 FROM generate_series(1, 2000) k});

# The rows, and the SQLSTATEs of any errors.
sub run
{
	my ($status, @output) = $node->psql('postgres', "\\set VERBOSITY sqlstate\n" . shift, on_error_stop => 0);
	die "the connection was lost: $output[1]" if $status;
	return map { $_ eq '' ? '' : s/^psql:\S+ //mgr . "\n" } @output;
}

sub served { return sql('SELECT sum(hits) FROM ptrc.stats'); }

# The query is run twice with every cache on, and twice with all but the result cache.
sub agrees
{
	my ($name, $query, %options) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	my $before = $options{before} // '';
	my ($rows, $errors) = run("$before $all_off\n$query");
	like($errors, $options{error} ? qr/ERROR:  $options{error}/ : qr/^\z/, "$name: without ptrc");
	my $hits = served();
	for my $switch (qw(on off))
	{
		my @got = run("$before SET ptrc.result_cache_enabled = $switch;\n$query;\n$query");
		ok($got[0] eq $rows x 2 && $got[1] eq $errors x 2, "$name: result cache $switch")
		  or diag(map { substr($_, 0, 300) } @got);
	}
	cmp_ok(served(), '>', $hits, "$name: a cache served some of it") if !$options{error};
	return;
}

sub nested
{
	my ($depth, $wrap, $query) = @_;
	$query = $wrap->($query, $_) for reverse 1 .. $depth;
	return $query;
}

my $correlated = sub { "SELECT ($_[0]) FROM one o$_[1] WHERE a = o" . ($_[1] - 1) . '.a' };
agrees('100 nested correlated subqueries',
	'SELECT sum((' . nested(100, $correlated, 'SELECT o0.k') . ')) FROM t, one, LATERAL (SELECT k, a) o0');
agrees('300 nested aggregates',
	nested(300, sub { "SELECT k, max(id) AS id FROM ($_[0]) s GROUP BY k ORDER BY k" }, 'TABLE t'));
agrees('an expression 400 deep', 'SELECT sum(id' . ' + k' x 400 . ') FROM t');
agrees('an expression too deep for the server', 'SELECT sum(id' . ' + k' x 100_000 . ') FROM t',
	error => '54001');

# Near the end of the stack, ptrc's own recursion may be what meets it. That must be an error too.
for my $depth (map { 25 * $_ } 1 .. 12)
{
	my $query = nested($depth, sub { "SELECT max(a) AS a FROM ($_[0]) s" }, 'TABLE one');
	like(join('', run("SET max_stack_depth = '150kB'; $query")), qr/^(1|ERROR:  54001)$/, "depth $depth");
}

agrees('1 MB correlation keys',
	'SELECT id, (SELECT count(*) + length(w.key) FROM one WHERE a::text < w.key) FROM wide w ORDER BY 1');
agrees('1 MB join keys', 'SELECT count(*) FROM wide a JOIN wide b USING (key)');
agrees('a 1 MB constant', "SELECT count(*) FROM t WHERE id::text < '" . '5' x 1_000_000 . "'");
agrees('a 10 MB comment', 'SELECT /* ' . 'x' x 10_000_000 . ' */ count(*) FROM t');
agrees('a 10 MB constant',
	"SELECT sum((SELECT count(*) FROM t WHERE k = o.k)) FROM t o WHERE id::text < '" . '5' x 10_000_000 . "'");
agrees('a list of 100,000 values', 'SELECT count(*) FROM t WHERE id IN (' . join(',', 1 .. 100_000) . ')');
agrees('2,000 correlated subqueries',
	'SELECT ARRAY[' . join(',', map { "(SELECT a + $_ FROM one WHERE a = t.k)" } 1 .. 2000) . '] FROM t');
agrees('1,000 uncorrelated subqueries',
	'SELECT ARRAY[' . join(',', map { "(SELECT sum(id) FROM t WHERE k < $_)" } 1 .. 1000) . ']');
agrees('2,000 partitions', 'SELECT v, sum(k) FROM parts WHERE k > 5 GROUP BY v ORDER BY v');
agrees('2,000 partitions below a subquery',
	'SELECT sum((SELECT count(*) FROM parts WHERE v = t.k)) FROM t');

my $tight = "SET ptrc.partial_result_cache_max_mem_size = '128kB'; SET ptrc.partial_result_cache_high_hit_rate = 21;";
my $spills = 'SELECT sum(length((SELECT string_agg(v, \'\') FROM indexed WHERE k = o.k))) FROM runs o';
my $one_pass = 'SELECT sum(length((SELECT max(v) FROM many WHERE k = o.id / 2))) FROM many o WHERE id < 60';
like(sql("$tight SET ptrc.result_cache_enabled = off; EXPLAIN (ANALYZE, FORMAT JSON) $_"),
	qr/"Disk Usage": \d{3}/, 'with no limit, over 100 kB go to disk')
  for $spills, $one_pass;
for my $limit (0, '64kB')
{
	agrees("spilling, temp_file_limit $limit", $spills, before => "$tight SET temp_file_limit = '$limit';");
	agrees("one pass, temp_file_limit $limit", $one_pass, before => "$tight SET temp_file_limit = '$limit';");
}

# An open cursor pins its entry, so the pool fills with what cannot be evicted.
my $hog = start_psql($node);
sql('SELECT ptrc.flush()');
for my $number (1 .. 40)
{
	my $query = "SELECT v, $number FROM many WHERE id <= " . int(24000 / $number);
	send_sql($hog, "BEGIN; DECLARE f$number CURSOR FOR $query; MOVE ALL IN f$number;
	                DECLARE c$number CURSOR FOR $query; MOVE 1 IN c$number");
}
agrees('a pool full of pinned entries',
	'SELECT a.id, b.v, (SELECT count(*) FROM t WHERE k = a.k % 4) FROM many a JOIN many b USING (id) ORDER BY 1',
	before => "SET ptrc.result_cache_max_bytes = '64MB';");
finish_psql($hog);

# Each of these would run for hours.
my %endless = (
	'hits' => 'SELECT sum((SELECT count(*) FROM t WHERE k = a.k % 4)) FROM many a, many b, many c',
	'a fill' => 'SELECT a.id FROM many a, many b, many c WHERE a.id + b.id + c.id < 5',
	'spilling' => 'SELECT sum(length((SELECT string_agg(v, a.v) FROM indexed WHERE k = b.k))) FROM many a, many b',
	'probes' => 'SELECT sum((SELECT count(*) FROM many WHERE k = a.id + b.id + c.id)) FROM many a, many b, many c',
	'a join' => 'SELECT count(*) FROM many a JOIN many b ON a.k % 2 = b.k % 2 JOIN many c ON b.k % 2 = c.k % 2',
	'partitions' => 'SELECT v, sum(factorial(30000 + v) % 7) FROM parts GROUP BY v');
for my $name (sort keys %endless)
{
	like((run("$tight SET statement_timeout = '300ms'; $endless{$name}"))[1], qr/ERROR:  57014/, "cancel: $name");
}
eventually($node, 'SELECT pinned + fills = 0 FROM ptrc.pool', 'nothing is left pinned or claimed');
is(sql('SELECT count(*) FROM pg_ls_tmpdir()'), 0, 'and no temporary file is left');

done_testing();
