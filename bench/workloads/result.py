"""The result cache: what a hit costs, and what everything else pays for the library."""

import os
import re
import statistics
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from harness import (Bench, Database, Failure, Samples, Session, Settings, at_least, at_most,
                     faster_by, ratio, workload)

Measure = Callable[[int], float]

RESULT_CACHE: dict[str, object] = {"ptrc.result_cache_enabled": "on"}
# Waiting for the disk would hide whatever ptrc adds to a commit.
NO_FLUSH: dict[str, object] = {"synchronous_commit": "off"}

PAIRS_OF_TURNS = 5

SELECT_1 = "SELECT 1"
AGGREGATE = """
    SELECT r.name, count(*), sum(s.amount)
    FROM sales s JOIN shops p ON p.id = s.shop JOIN regions r ON r.id = p.region
    WHERE s.day >= date '2024-07-01' GROUP BY r.name ORDER BY r.name"""
NEVER_REPEATS = """
    \\set low random(1, 80000)
    \\set high :low + random(15000, 20000)
    SELECT sum(abalance) FROM pgbench_accounts WHERE aid BETWEEN :low AND :high"""


def load(bench: Bench) -> Callable[[Database], None]:
    def fill(database: Database) -> None:
        database.client("pgbench", "-i", "-q", "-s", bench.scaled(10))
        database.run(
            "CREATE TABLE regions AS SELECT id, 'region ' || id AS name"
            " FROM generate_series(0, 4) id",
            "CREATE TABLE shops AS SELECT id, id % 5 AS region FROM generate_series(0, 999) id",
            "CREATE TABLE sales AS SELECT id % 1000 AS shop, date '2024-01-01' + id % 366 AS day,"
            f" id % 97 * 1.25 AS amount FROM generate_series(1, {bench.scaled(500_000)}) id",
            "VACUUM ANALYZE")
    return fill


def shop(bench: Bench) -> Database:
    return bench.server().database("shop", load(bench))


def latency(database: Database, transactions: int, *arguments: object, script: str = "",
            settings: Settings | None = None) -> Measure:
    """Milliseconds per transaction of one pgbench client."""
    def measure(number: int) -> float:
        output = database.client(
            "pgbench", "-n", "-t", transactions, f"--random-seed={number + 1}", *arguments,
            *(["-f", "-"] if script else []), settings=settings, stdin=script + "\n")
        return 1000 / float(re.findall(r"^tps = ([0-9.]+)", output, re.MULTILINE)[0])
    return measure


def counter(session: Session, name: str) -> int:
    return int(session.value("SELECT to_jsonb(s) ->> %s FROM ptrc.stats s WHERE layer = 'result'",
                             name))


def expect(condition: bool, complaint: str) -> None:
    if not condition:
        raise Failure(complaint)


def warmed(database: Database) -> Session:
    """A connection that has stored the aggregate, and checked it against the uncached answer."""
    session = database.connect()
    expected = session.run(AGGREGATE)
    session.set(RESULT_CACHE)
    session.run("SELECT ptrc.flush(), ptrc.reset_stats()")
    expect(all(session.run(AGGREGATE) == expected for _ in range(3)), "the answers differ")
    expect(counter(session, "hits") > 0, "the aggregate is not served from the cache")
    return session


def expect_only_hits(session: Session) -> None:
    unserved = counter(session, "misses") + counter(session, "bypasses")
    expect(unserved < counter(session, "hits") / 50,
           "some runs were not hits")


@workload
def hit(bench: Bench) -> None:
    """A hit on a three-table aggregate beside SELECT 1."""
    database = shop(bench)
    session = warmed(database)
    for protocol, bound in ("prepared", 1.5), ("simple", 3):
        hits, floor = bench.alternate(
            latency(database, 4000, "-M", protocol, script=AGGREGATE, settings=RESULT_CACHE),
            latency(database, 4000, "-M", protocol, script=SELECT_1), seconds=6)
        bench.report(f"A hit on a three-table aggregate, {protocol}", hits, "`SELECT 1`", floor,
                     at_most(bound))
    expect_only_hits(session)


@workload
def pgpool(bench: Bench) -> None:
    """The same hit beside pgpool-II's query cache."""
    database = shop(bench)
    session = warmed(database)
    pooled = bench.pgpool(database)
    ours, theirs = bench.alternate(
        latency(database, 4000, "-M", "prepared", script=AGGREGATE, settings=RESULT_CACHE),
        latency(pooled, 2000, "-M", "prepared", script=AGGREGATE), seconds=6)
    expect(pooled.connect().run(AGGREGATE) == session.run(AGGREGATE), "the answers differ")
    expect(theirs.median < 2, "pgpool-II did not serve the query from its cache")
    bench.report("The same hit, prepared", ours, "pgpool-II's query cache", theirs, faster_by(4))


@contextmanager
def on_one_core(*databases: Database) -> Iterator[None]:
    """Keeps new clients and backends together: waking another core varies by more than 2%."""
    cores = os.sched_getaffinity(0)
    pids = [0, *(int((d.host / "data/postmaster.pid").read_text().split()[0]) for d in databases)]
    try:
        for pid in pids:
            os.sched_setaffinity(pid, {max(cores)})
        yield
    finally:
        for pid in pids:
            os.sched_setaffinity(pid, cores)


def beside_stock(bench: Bench, title: str, bound: float, transactions: int, *arguments: object,
                 script: str = "", settings: Settings | None = None) -> Database:
    """Returns the last database that had ptrc.

    Two clusters, or two starts of one, can differ by a tenth. So they take turns at loading ptrc,
    and each figure is the geometric mean of one turn each.
    """
    ours, theirs = Samples(), Samples()
    for _ in range(PAIRS_OF_TURNS):
        turns = []
        for name, other in ("one", "other"), ("other", "one"):
            database = bench.server(name=name).database("shop", load(bench))
            stock = bench.stock_server(other).database("shop", load(bench))
            for each in database, stock:
                each.run("DROP EXTENSION IF EXISTS ptrc", "VACUUM",
                         "SELECT sum(abalance) FROM pgbench_accounts WHERE aid < 200000")
            with on_one_core(database, stock):
                turns.append(bench.alternate(
                    latency(database, transactions, *arguments, script=script,
                            settings={**NO_FLUSH, **(settings or {})}),
                    latency(stock, transactions, *arguments, script=script, settings=NO_FLUSH),
                    rounds=101, seconds=3))
        base = statistics.geometric_mean(turn[1].median for turn in turns)
        ours.values.append(base * statistics.geometric_mean(ratio(*turn) for turn in turns))
        theirs.values.append(base)
    bench.report(title, ours, "stock", theirs, at_most(bound))
    return database


@workload
def loaded(bench: Bench) -> None:
    """pgbench with the library loaded and its default settings, beside a stock server."""
    beside_stock(bench, "pgbench read-only, default settings", 1.02, 4000, "-S")
    beside_stock(bench, "pgbench read-write, default settings", 1.02, 800)


@workload
def misses(bench: Bench) -> None:
    """Work that the result cache cannot help, with the cache on, beside a stock server."""
    beside_stock(bench, "pgbench read-write, result cache on", 1.05, 800, settings=RESULT_CACHE)
    beside_stock(bench, "A query that always misses, too cheap to store (pgbench read-only)", 1.05,
                 4000, "-S", settings=RESULT_CACHE)
    session = beside_stock(bench, "A query that always misses, and is stored", 1.05, 150,
                           script=NEVER_REPEATS, settings=RESULT_CACHE).connect()
    session.run("CREATE EXTENSION IF NOT EXISTS ptrc")
    expect(counter(session, "stores") > 100 * counter(session, "hits"), "it did not always miss")


@workload
def connections(bench: Bench) -> None:
    """Hits from 32 connections beside writers, over hits from 2; the same for SELECT 1."""
    database = shop(bench)
    session = warmed(database)

    def kept(script: str) -> Measure:
        def rate(clients: int, seconds: int) -> float:
            return database.pgbench("-M", "prepared", "-c", clients, "-j", 2, script=script + "\n",
                                    seconds=seconds,
                                    settings=RESULT_CACHE if script == AGGREGATE else None)

        def measure(_: int) -> float:
            with ThreadPoolExecutor() as threads:
                # Long enough that starting 32 backends is a small part of it.
                writers = threads.submit(database.pgbench, "-c", 2, "-N", seconds=3,
                                         settings=NO_FLUSH)
                crowded = rate(32, seconds=3)
                writers.result()
            return crowded / rate(2, seconds=1)
        return measure

    ours, theirs = bench.alternate(kept(AGGREGATE), kept(SELECT_1), unit="x", seconds=20,
                                   warm_up=False)
    expect_only_hits(session)
    bench.report_ratio("Throughput kept by hits from 32 connections beside writers, against 2",
                       "what `SELECT 1` keeps", ratio(ours, theirs), at_least(0.9),
                       f"{ours.median:.2f} and {theirs.median:.2f}")


def private_megabytes(session: Session) -> Samples:
    status = Path(f"/proc/{session.value('SELECT pg_backend_pid()')}/status").read_text()
    return Samples([int(re.findall(r"RssAnon:\s*(\d+)", status)[0]) / 1024], "MB")


@workload
def memory(bench: Bench) -> None:
    """A backend's private memory over a million statements, with every cache on."""
    def fill(database: Database) -> None:
        database.run(
            "CREATE TABLE p (k int, v int) PARTITION BY LIST (k)",
            *(f"CREATE TABLE p{k} PARTITION OF p FOR VALUES IN ({k})" for k in range(2)),
            "INSERT INTO p SELECT i % 2, i FROM generate_series(1, 20) i",
            "CREATE TABLE t AS SELECT * FROM p", "CREATE TABLE w AS SELECT 0 AS v", "ANALYZE")

    session = bench.server().database("small", fill).connect({
        **NO_FLUSH, "ptrc.min_execution_time": 0, "ptrc.partial_result_cache_cost_threshold": 0,
        "ptrc.partition_cache_last_version_interval": "1h",
        **{f"ptrc.{layer}_cache_enabled": "on" for layer in ("result", "subresult", "partition")}})
    session.run("PREPARE q AS SELECT count(*) FROM t WHERE v < $1")
    statements = [
        "SELECT sum(v) FROM t", "SELECT sum(v) FROM t WHERE v <> {n}", "EXECUTE q(5)",
        "EXECUTE q({n})", "SELECT k, sum(v) + {n} FROM p GROUP BY k",
        "SELECT {n}, count(*) FROM t a JOIN t b USING (v)",
        "SELECT {n}, (SELECT max(v) FROM t WHERE k = o.k) FROM t o", "SELECT random(), {n}",
        "UPDATE w SET v = {n}", "SELECT v FROM w"]

    def run(numbers: range) -> Samples:
        for number in numbers:
            for statement in statements:
                session.run(statement.format(n=number))
        return private_megabytes(session)

    rounds = bench.scaled(1_000_000) // len(statements)
    early, late = run(range(rounds // 10)), run(range(rounds // 10, rounds))
    bench.report(f"A backend's memory after {rounds * len(statements):,} statements", late,
                 "after a tenth of them", early, at_most(1.1))
