# Table modes through restart, dump and restore, and the extension's own removal.
use strict;
use warnings;

use Exactness qw(start_psql send_sql finish_psql);
use Pool;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = pool_server('modes', '');
sub sql { return $node->safe_psql($_[1] // 'postgres', $_[0]); }

sql(q{
CREATE SCHEMA "odd schema";
CREATE TABLE "odd schema"."it's forced" AS SELECT generate_series(1, 10) AS a;
CREATE TABLE secret AS SELECT generate_series(1, 10) AS a;
CREATE TABLE plain AS SELECT generate_series(1, 10) AS a;
CREATE TABLE doomed ();
SELECT ptrc.set_table_mode('"odd schema"."it''s forced"', 'force');
SELECT ptrc.set_table_mode('secret', 'never'), ptrc.set_table_mode('doomed', 'never');
ALTER TABLE secret RENAME TO hidden});

my $off = 'SET ptrc.result_cache_enabled = off;';

sub check_modes
{
	my ($database, $name) = @_;
	my $second = sub {
		return (map { outcome($node, "SELECT sum(a) FROM $_[0]", database => $database, before => $_[1]) }
			  1 .. 2)[1];
	};
	is($second->(q{"odd schema"."it's forced"}, $off), 'hit', "$name: force");
	isnt($second->('hidden', ''), 'hit', "$name: never");
	is($second->('plain', ''), 'hit', "$name: default, switched on");
	isnt($second->('plain', $off), 'hit', "$name: default, switched off");
	return;
}

check_modes('postgres', 'renamed');

$node->append_conf('postgresql.conf', "shared_preload_libraries = ''");
$node->restart;
sql('DROP TABLE doomed');
$node->append_conf('postgresql.conf', "shared_preload_libraries = 'ptrc'");
$node->restart;
check_modes('postgres', 'restarted');

my $dump = $node->basedir . '/dump';
$node->command_ok([ 'pg_dump', '-Fc', '-f', $dump, 'postgres' ], 'pg_dump');
sql('CREATE DATABASE restored');
$node->command_ok([ 'pg_restore', '--exit-on-error', '-j2', '-d', 'restored', $dump ], 'pg_restore');
check_modes('restored', 'restored');
is(sql('SELECT count(*) FROM ptrc.table_modes', 'restored'),
	2, 'a table that was dropped without the library is not in the dump');
is(sql("SELECT FROM ptrc.set_table_mode('plain', 'default'); SELECT count(*) FROM ptrc.table_modes"),
	2, '... and its row goes at the next change');

my $psql = start_psql($node);
sub prepared { return send_sql($psql, "EXPLAIN (ANALYZE, FORMAT JSON) EXECUTE $_[0]") =~ /"hit"/ ? 1 : 0; }
sub hits_again { prepared($_[0]) for 1 .. 2; return prepared($_[0]); }

send_sql($psql, "$off PREPARE p AS SELECT max(a) FROM plain");
ok(!hits_again('p'), 'a statement prepared in another connection');
sql("SELECT ptrc.set_table_mode('plain', 'force')");
ok(hits_again('p'), '... follows force');
send_sql($psql, 'RESET ptrc.result_cache_enabled');
ok(hits_again('p'), '... hits');
sql('SELECT ptrc.flush()');
ok(!prepared('p') && prepared('p'), '... is stored again by its first run after a flush');
sql("SELECT ptrc.set_table_mode('plain', 'never')");
ok(!prepared('p') && !hits_again('p'), '... and follows never at once');

sql('DROP EXTENSION ptrc');
ok(hits_again('p'), 'DROP EXTENSION ends the modes, and the cache goes on');
is(send_sql($psql, 'EXECUTE p'), 10, '... with right answers');
sql(q{CREATE TABLE ptrc.table_modes AS SELECT 'plain'::regclass AS relation, 'never' AS mode});
ok(hits_again('p'), 'a table that merely has the name is ignored');
sql(q{DROP TABLE ptrc.table_modes; CREATE EXTENSION ptrc; SELECT ptrc.set_table_mode('plain', 'never')});
ok(!hits_again('p'), 'the extension can be created again');
sql('DROP SCHEMA ptrc, public CASCADE', 'restored');
is(sql(q{SELECT sum(a) FROM "odd schema"."it's forced"}, 'restored'),
	55, 'it can be dropped together with tables that have modes');

finish_psql($psql);
done_testing();
