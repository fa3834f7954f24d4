# Many connections missing one key, and connections that are stopped while they fill or read.
use strict;
use warnings;

use Exactness qw(start_psql send_sql finish_psql);
use Pool;
use Test::More;

# A waiter that these tests leave waiting runs into the statement timeout.
my $node = pool_server(
	'waiting', q{
ptrc.max_fill_wait = '1h'
ptrc.result_cache_max_bytes = 8MB
max_parallel_workers_per_gather = 0});
sub sql { return $node->safe_psql('postgres', shift); }

sql(q{
CREATE TABLE t AS SELECT id, repeat(md5(id::text), 30) AS v FROM generate_series(1, 4000) id;
CREATE TABLE one AS SELECT 1 AS id;
-- While advisory lock 1 is held, a connection named "slow" dawdles and one named "locked" blocks.
CREATE FUNCTION gate(id int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$
BEGIN
  IF id = 1 AND current_setting('application_name') = 'locked' THEN
    PERFORM pg_advisory_xact_lock_shared(1);
  ELSIF id = 1 AND current_setting('application_name') = 'slow' THEN
    WHILE NOT pg_try_advisory_xact_lock_shared(1) LOOP PERFORM pg_sleep(0.005); END LOOP;
  END IF;
  RETURN id;
END $$;
-- Needs the other key's entry while it holds the claim on its own.
CREATE FUNCTION cross_over(id int, key int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$
BEGIN
  IF current_setting('application_name') = 'slow' THEN
    PERFORM gate(1);
    PERFORM set_config('application_name', 'crossed', false);
    EXECUTE format('SELECT sum(cross_over(id, %s)) FROM one', 1 - key);
  END IF;
  RETURN key;
END $$});

my $small = 'SELECT sum(gate(id)) FROM t';
my $large = 'SELECT gate(id), v FROM t';
my $keeper = start_psql($node);
sub close_gate { return send_sql($keeper, 'SELECT ptrc.flush(), ptrc.reset_stats(), pg_advisory_lock(1)'); }
sub open_gate { return send_sql($keeper, 'SELECT pg_advisory_unlock(1)'); }

sub is_waiting
{
	my ($psql, $event) = @_;
	return eventually(
		$node, "SELECT '$event' IN (wait_event, wait_event_type) FROM pg_stat_activity
		         WHERE pid = $psql->{pid}", "waits: $event");
}

# Starts the query on a new connection, and returns when that waits for the event.
sub begin_query
{
	my ($name, $query, $event) = @_;
	my $psql = start_psql($node);
	$psql->{pid} = send_sql($psql, "SET application_name = '$name'; SELECT pg_backend_pid()");
	send_sql($psql, $query, no_wait => 1);
	is_waiting($psql, $event);
	return $psql;
}

# Lets the connection end, if it has not been ended, and returns the last line that it printed.
sub answer_of
{
	my ($psql) = @_;
	$psql->{run}->finish;
	return (split /\n/, $psql->{out})[-1];
}

sub counts { return sql("SELECT hits, stores FROM ptrc.stats WHERE layer = 'result'"); }

sub nothing_is_held
{
	return eventually(
		$node, 'SELECT pinned = 0 AND fills = 0 AND used_bytes = (SELECT sum(bytes) FROM ptrc.stats)
		          FROM ptrc.pool', shift);
}

close_gate();
my $first = begin_query('slow', $small, 'PgSleep');
my @waiters = map { begin_query('waiter', $small, 'Extension') } 1 .. 4;
my $impatient = pop @waiters;
sql("SELECT pg_cancel_backend($impatient->{pid})");
like(answer_of($impatient), qr/canceling statement/, 'a wait can be cancelled');
open_gate();
is(answer_of($_), 8002000, 'right answer') for $first, @waiters;
is(counts(), '3|1', 'one computed, and the others were served');

close_gate();
$first = begin_query('slow', $small, 'PgSleep');
is(sql("SET ptrc.max_fill_wait = '20ms'; $small"), 8002000, 'ptrc.max_fill_wait bounds a wait');
open_gate();
is(answer_of($first), 8002000, 'and the first finishes too');

close_gate();
$first = begin_query('slow', $small, 'PgSleep');
sql('SELECT ptrc.flush()');
open_gate();
answer_of($first);
is(outcome($node, $small), 'stored', 'a fill that began before a flush is not served after it');

for my $stop (qw(cancel terminate))
{
	close_gate();
	$first = begin_query('slow', "BEGIN; $small", 'PgSleep');
	my $waiter = begin_query('waiter', $small, 'Extension');
	sql("SELECT pg_${stop}_backend($first->{pid})");
	is(answer_of($waiter), 8002000, "$stop in mid-fill: the waiter computes it");
	nothing_is_held("$stop in mid-fill leaks nothing");
	is(counts(), '0|1', 'only the waiter stored');
	answer_of($first);
	open_gate();
}

close_gate();
$first = begin_query('locked', $small, 'Lock');
is(send_sql($keeper, $small), 8002000, 'nobody waits for a fill that waits for them');
open_gate();
is(answer_of($first), 8002000, 'and there is no deadlock');

close_gate();
my @crossed = map { begin_query('slow', "SELECT sum(cross_over(id, $_)) FROM one", 'PgSleep') } 0, 1;
open_gate();
is(join(',', map { answer_of($_) } @crossed), '0,1', 'two fills that need each other both end');

close_gate();
send_sql($keeper, "BEGIN; DECLARE c CURSOR FOR $large; MOVE 10 IN c");
is(outcome($node, $large), 'stored', 'nobody waits for a paused cursor');
send_sql($keeper, 'COMMIT');
open_gate();

# Sends the large result to a client that has stopped reading.
sub stall
{
	my ($before) = @_;
	my $psql = begin_query('slow', "$before $large", 'PgSleep');
	$psql->{run}->signal('STOP');
	open_gate();
	is_waiting($psql, 'ClientWrite');
	return $psql;
}

my $expected = sql("$all_off $large");
close_gate();
$first = stall('');
ok(sql($large) eq $expected, 'nobody waits for a fill that is stalled on its client');
$first->{run}->signal('CONT');
answer_of($first);

for my $stop (qw(cancel terminate nothing))
{
	close_gate();
	sql($large);
	my $reader = stall('SELECT gate(1) \;');
	is(sql('SELECT ptrc.flush(); SELECT entries, pinned, used_bytes > 3e6 FROM ptrc.pool'),
		"\n0|1|t", 'an entry that is being read survives a flush');
	sql("SELECT gate(id), upper(v), $_ FROM t") for 1 .. 4;
	sql("SELECT pg_${stop}_backend($reader->{pid})") if $stop ne 'nothing';
	$reader->{run}->signal('CONT');
	answer_of($reader);
	ok(index($reader->{out}, $expected) >= 0, '... and is read whole') if $stop eq 'nothing';
	nothing_is_held("$stop in mid-read leaks nothing");
}

is( sql(qq{SELECT FROM ptrc.flush();
DO \$\$ DECLARE r record; BEGIN
  FOR attempt IN 1 .. 4 LOOP
    BEGIN
      FOR r IN $large LOOP IF attempt <> 2 THEN RAISE division_by_zero; END IF; END LOOP;
    EXCEPTION WHEN division_by_zero THEN
      ASSERT (SELECT pinned + fills FROM ptrc.pool) = 0;
    END;
  END LOOP;
END \$\$;
SELECT hits FROM ptrc.query_cache}), 2, 'a caught error gives back a pin or a claim at once');

finish_psql($keeper);
done_testing();
