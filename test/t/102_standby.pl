# Replay passes no hook, so a standby shares nothing until it is promoted.
use strict;
use warnings;

use Exactness;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $primary = caching_server('primary', allows_streaming => 1);
my $sum = 'SELECT sum(v) FROM t';
$primary->safe_psql('postgres', 'CREATE TABLE t AS SELECT 1 AS v');
$primary->backup('backup');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($primary, 'backup', has_streaming => 1);
$standby->start;

sub replicate
{
	$primary->safe_psql('postgres', shift);
	$primary->wait_for_catchup($standby, 'replay', $primary->lsn('flush'));
	return;
}

like(probe($standby, $sum), qr/^bypass \(.*recovery.*\): 1$/, 'a standby bypasses, and says why');

my $old = start_psql($standby);
send_sql($old, 'BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
my $idle = start_psql($standby);
send_sql($idle, "PREPARE total AS $sum; EXECUTE total");

replicate('INSERT INTO t VALUES (10)');
like(probe($standby, $sum), qr/^bypass .*: 11$/, 'it sees replayed writes');
replicate("BEGIN; INSERT INTO t VALUES (100); PREPARE TRANSACTION 'inherited'");

$primary->stop;
$standby->promote;
like(
	probe($standby, $sum),
	qr/^bypass \(.*pg_prepared_xacts\): 11$/,
	'after promotion it waits for the prepared transactions it inherited');
$standby->safe_psql('postgres', "COMMIT PREPARED 'inherited'");

my $from_recovery = qr/^bypass \(the snapshot was taken during recovery.*\): 1$/;
like(send_sql($old, "SELECT probe('$sum')"),
	$from_recovery, 'a snapshot that outlived recovery stores nothing');
is(probe($standby, $sum), 'stored, hit: 111', 'a new one is cached');
like(send_sql($old, "SELECT probe('$sum')"), $from_recovery, 'the old one is not served');
is(send_sql($idle, "EXECUTE total; SELECT outcome('EXECUTE total')"),
	"111\nhit", 'a statement prepared during recovery is');

send_sql($idle, 'BEGIN READ WRITE; INSERT INTO t VALUES (1000); COMMIT');
is(probe($standby, $sum), 'stored, hit: 1111', 'writes by connections from before are tracked');

finish_psql($_) for $old, $idle;
done_testing();
