# Readers compare cached and uncached answers in one snapshot while writers commit by every path.
use strict;
use warnings;

use Exactness;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $seconds = $ENV{PTRC_STRESS_SECONDS} // 6;
my $node = caching_server(
	'main',
	settings => q{
log_statement = none
deadlock_timeout = 50ms
max_parallel_workers_per_gather = 0
ptrc.subresult_cache_enabled = on
ptrc.partition_cache_enabled = on
ptrc.partition_cache_last_version_interval = 1h
});
my $row_file = $node->basedir . '/row';
append_to_file($row_file, "1\t1\t1\n");

$node->safe_psql(
	'postgres', q{
	CREATE TABLE shop (id int PRIMARY KEY, region int);
	INSERT INTO shop SELECT i, i % 4 FROM generate_series(0, 199) i;
	CREATE TABLE sale (day int, shop int, amount int) PARTITION BY LIST (day);
	SELECT format('CREATE TABLE sale%s PARTITION OF sale FOR VALUES IN (%1$s)', i)
	  FROM generate_series(0, 3) i \gexec
	INSERT INTO sale SELECT i % 4, i % 199, i FROM generate_series(1, 800) i;
	CREATE TABLE visit (id int, shop int REFERENCES shop ON DELETE CASCADE);
	INSERT INTO visit SELECT i, i % 200 FROM generate_series(1, 1000) i;
	CREATE MATERIALIZED VIEW summary AS SELECT region, count(*) FROM shop GROUP BY 1;
	CREATE UNIQUE INDEX ON summary (region);
	CREATE TABLE door (shop int);
	CREATE FUNCTION enter() RETURNS trigger LANGUAGE plpgsql AS
	  'BEGIN INSERT INTO sale VALUES (2, NEW.shop, 1); RETURN NULL; END';
	CREATE CONSTRAINT TRIGGER enter AFTER INSERT ON door INITIALLY DEFERRED
	  FOR EACH ROW EXECUTE FUNCTION enter();
	CREATE FUNCTION tax(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT $1';
	ANALYZE;

	CREATE TABLE query (id serial, text text);
	INSERT INTO query (text) VALUES
	  ('SELECT sum(amount) FROM sale'),
	  ('SELECT sum(amount) FROM sale WHERE day >= %s %% 3'),
	  ('SELECT sum(tax(region)) FROM shop'),
	  ('SELECT sum(region * count) FROM summary'),
	  ('SELECT sum(amount * region) FROM sale JOIN shop ON id = shop'),
	  ('SELECT max(n) + %s FROM (SELECT sum(id) AS n FROM visit GROUP BY shop %% 7) s'),
	  ('SELECT sum(region) FROM visit JOIN shop ON shop.id = shop WHERE visit.id > %s');
});

my $check = 'SELECT checked_answer(format(text, :n)) FROM query WHERE id = :query;';
my $parts_only = 'SET LOCAL ptrc.result_cache_enabled = off;';
my $sell = 'INSERT INTO sale VALUES (:n % 4, :n, :n);';
my $move = 'UPDATE shop SET region = region + 1 WHERE id = :n;';

my @readers = (
	$check,
	"BEGIN; $parts_only $check COMMIT;",
	"BEGIN ISOLATION LEVEL REPEATABLE READ; $check\n\\sleep 1 ms\n$check $parts_only $check COMMIT;"
);
my @writers = (
	$sell,
	$move,
	'UPDATE sale SET day = (day + 1) % 4 WHERE shop = :n AND day = 3;',
	'DELETE FROM sale WHERE shop = :n AND day = 1;',
	'MERGE INTO sale0 USING (SELECT :n AS n) s ON shop = n'
	  . ' WHEN MATCHED THEN UPDATE SET amount = amount + 1;',
	"COPY sale FROM '$row_file';",
	'INSERT INTO door VALUES (:n);',
	'BEGIN; DELETE FROM shop WHERE id = :n; INSERT INTO shop VALUES (:n, 1) ON CONFLICT DO NOTHING;'
	  . ' INSERT INTO visit VALUES (:n, :n); COMMIT;',
	"BEGIN; $sell $check\n\\sleep 2 ms\nCOMMIT; $check",
	"BEGIN; $sell SAVEPOINT s; $move $check ROLLBACK TO s; COMMIT;",
	"BEGIN; $move $check ROLLBACK;",
	"BEGIN; $sell PREPARE TRANSACTION 'client:client_id';\n\\sleep 1 ms\n"
	  . "COMMIT PREPARED 'client:client_id';",
	"BEGIN; SET LOCAL ptrc_probe.before_commit = 'INSERT INTO sale VALUES (0, 0, 1)'; COMMIT;",
	'BEGIN; LOCK sale; TRUNCATE sale3; INSERT INTO sale3 VALUES (3, :n, :n); COMMIT;',
	'BEGIN; ALTER TABLE sale DETACH PARTITION sale2; UPDATE sale2 SET amount = :n WHERE shop = :n;'
	  . ' ALTER TABLE sale ATTACH PARTITION sale2 FOR VALUES IN (2); COMMIT;',
	'ALTER TABLE visit ALTER id TYPE int USING id + 1;',
	'REFRESH MATERIALIZED VIEW summary;',
	'REFRESH MATERIALIZED VIEW CONCURRENTLY summary;',
	'VACUUM (ANALYZE, SKIP_LOCKED) shop;');

# These retire every entry, so they are rarer. The lock keeps a reader's two runs on one body.
my @sweeping_writers = (
	"BEGIN; SET LOCAL track_counts = off; $sell COMMIT;",
	'BEGIN; LOCK shop; CREATE OR REPLACE FUNCTION tax(int) RETURNS int IMMUTABLE LANGUAGE sql'
	  . ' RETURN $1 + :n; COMMIT;');

my @scripts;
for my $group ([ 200, @readers ], [ 3, @writers ], [ 1, @sweeping_writers ])
{
	my ($weight, @bodies) = @$group;
	for my $body (@bodies)
	{
		my $file = $node->basedir . '/script' . @scripts;
		append_to_file($file,
			"\\set n random(0, 199)\n\\set query random(1, 7)\n" . $body =~ s/; /;\n/gr . "\n");
		push @scripts, "--file=$file\@$weight";
	}
}

# Deadlocks only count as failed transactions; a wrong answer is an error, and fails the run.
$node->command_ok(
	[ 'pgbench', '--no-vacuum', '--client=6', "--time=$seconds", '--random-seed=1', @scripts,
		'postgres' ],
	'cached and uncached answers agree');

for my $layer (qw(result subresult join partition))
{
	my $hits = $node->safe_psql('postgres', "SELECT hits FROM ptrc.stats WHERE layer = '$layer'");
	cmp_ok($hits, '>', 0, "the $layer cache hit ($hits times)");
}
like(
	probe($node, 'SELECT day FROM sale, shop, visit, summary WHERE amount IS NULL UNION SELECT 0'),
	qr/^stored, hit: 0$/,
	'no slot was left raised');

done_testing();
