# The per-query cache above postgres_fdw's scans. The foreign server is the test's own.
use strict;
use warnings;

use PerQuery;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = per_query_server("statement_timeout = '1min'");
plan skip_all => 'postgres_fdw is not installed'
  unless $node->safe_psql('postgres',
	"SELECT 1 FROM pg_available_extensions WHERE name = 'postgres_fdw'");

# A batch of two rows leaves the remote cursor open when a join stops early.
my ($host, $port) = ($node->host, $node->port);
$node->safe_psql(
	'postgres', qq{
CREATE EXTENSION postgres_fdw;
CREATE SERVER own FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '$host', port '$port',
  dbname 'postgres', use_remote_estimate 'true', fetch_size '2', async_capable 'true');
CREATE USER MAPPING FOR CURRENT_USER SERVER own;
CREATE TABLE orders AS SELECT n % 5 AS customer, n % 7 AS quantity FROM generate_series(1, 35) n;
CREATE TABLE payments AS SELECT n % 4000 AS customer, n / 4000 + 1 AS amount
  FROM generate_series(0, 19999) n WHERE n % 4000 <> 3;
CREATE INDEX ON payments (customer, amount);
VACUUM ANALYZE orders, payments;
CREATE FOREIGN TABLE remote (customer int, amount int) SERVER own OPTIONS (table_name 'payments');
});

sub cache_of
{
	my ($query) = @_;
	my $set = join ' ', map { "SET enable_$_ = off;" } qw(hashjoin mergejoin material hashagg sort);
	my $output = $node->safe_psql(
		'postgres', qq{$set
BEGIN; EXPLAIN ANALYZE $query; ROLLBACK;
\\echo ---
BEGIN; $query; ROLLBACK;
\\echo ---
SET ptrc.partial_result_cache_enabled = off;
BEGIN; $query; ROLLBACK;
});
	my ($plan, $cached, $uncached) = split /\n---\n/, $output;
	return 'wrong answer' if $cached ne $uncached;
	return $plan =~ /Partial Result Cache.*?(Hits: \d+  Misses: \d+).*Foreign Scan/s ? $1 : 'no cache';
}

my $cached = 'Hits: 30  Misses: 5';
my $match = 'FROM remote r WHERE r.customer = o.customer';
is(cache_of('SELECT * FROM orders JOIN remote USING (customer)'), $cached, 'inner join');
is(cache_of('SELECT * FROM orders LEFT JOIN remote USING (customer)'), $cached, 'left join');
is(cache_of("SELECT * FROM orders o WHERE EXISTS (SELECT $match)"), $cached, 'semi join');
is(cache_of("SELECT * FROM orders o WHERE NOT EXISTS (SELECT $match)"), $cached, 'anti join');
is(cache_of("SELECT (SELECT sum(amount) $match) FROM orders o"), $cached, 'subquery');

my $either = "SELECT amount $match UNION ALL SELECT -amount $match";
is(cache_of("SELECT sum(amount) FROM orders o, LATERAL ($either OFFSET 0) r"),
	$cached, 'asynchronous scans');
like(
	cache_of("SELECT quantity < ANY (SELECT amount $match) FROM orders o"),
	qr/^Hits: [1-9]/,
	'an entry that was read in part');

# Each new remote scan sees the rows inserted so far.
is(cache_of("INSERT INTO remote SELECT customer, (SELECT count(*) $match) FROM orders o RETURNING *"),
	'no cache', 'a statement that writes to a foreign table');
$node->safe_psql('postgres',
	'CREATE FUNCTION pay(int) RETURNS void LANGUAGE sql AS $$ INSERT INTO remote VALUES ($1, 0) $$');
is(cache_of("SELECT pay(customer), (SELECT count(*) $match) FROM orders o"),
	'no cache', 'or calls a function that may');

done_testing();
