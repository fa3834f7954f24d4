# Databases cloned from one template have the same relation OIDs, and can reuse a database OID.
use strict;
use warnings;

use Exactness;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = caching_server('main');
my $query = 'SELECT v FROM t';
$node->safe_psql('postgres', 'CREATE TABLE t AS SELECT 1 AS v');

sub clone
{
	$node->safe_psql('template1', "CREATE DATABASE clone TEMPLATE postgres OID 50000");
	return;
}

clone();
is(probe($node, $query), 'stored, hit: 1', 'the template');
is(probe($node, $query, 'clone'), 'stored, hit: 1', 'its clone has entries of its own');

$node->safe_psql('clone', 'UPDATE t SET v = 2');
is(probe($node, $query, 'clone'), 'stored, hit: 2', 'a write retires those of its database');
$node->safe_psql('clone', "CREATE FUNCTION f() RETURNS int LANGUAGE sql AS 'SELECT 1'");
is(probe($node, $query, 'clone'), 'stored, hit: 2', 'and so does a new function');
is(probe($node, $query), 'hit: 1', 'but neither touches the other database');

$node->safe_psql('postgres', 'DROP DATABASE clone');
clone();
is(probe($node, $query, 'clone'), 'stored, hit: 1', 'a new database inherits nothing with its OID');

$node->safe_psql('postgres', 'CREATE ROLE newcomer');
is(probe($node, $query, 'clone'), 'stored, hit: 1', 'a change to roles reaches every database');

done_testing();
