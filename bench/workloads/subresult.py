"""Subresults and join tables shared between different queries, under default planner settings."""

import functools
import itertools
from collections.abc import Callable
from datetime import date, timedelta

from harness import ROOT, Bench, Database, Failure, Session, Settings, at_most, faster_by, workload

ON: Settings = {"ptrc.subresult_cache_enabled": "on"}
OFF: Settings = {"ptrc.subresult_cache_enabled": "off"}

ORDERS, CUSTOMERS, DAYS = 3_000_000, 300_000, 2406
FIRST_DAY = date(1992, 1, 1)

SPENDING = ("SELECT o_custkey, count(*) AS orders, sum(o_totalprice) AS spent "
            "FROM orders GROUP BY o_custkey")

# Each reads "spending", and takes the round's number so that no two runs are the same query.
OUTER_QUERIES: dict[str, Callable[[int], str]] = {
    "a filter": lambda n: ("SELECT count(*), sum(orders) FROM spending "
                           f"WHERE spent > {2_000_000 + n}"),
    "a top 10": lambda n: (f"SELECT o_custkey, orders, spent + {n} FROM spending "
                           "ORDER BY spent DESC, o_custkey LIMIT 10"),
}


def sales(bench: Bench) -> Database:
    """TPC-H's widths of row. Orders are stored in no order of date or customer."""
    def draw(stream: int, count: int) -> str:
        return f"((hashint8extended(n, {stream}) & 2147483647) % {count})::int"

    def load(database: Database) -> None:
        database.run(
            "CREATE TABLE nation AS SELECT n AS n_nationkey, ('NATION ' || n)::char(25) AS n_name "
            "FROM generate_series(0, 24) AS n",
            "CREATE TABLE customer AS SELECT n AS c_custkey, 'Customer#' || n AS c_name, "
            f"{draw(1, 25)} AS c_nationkey, repeat('c', 125) AS c_comment "
            f"FROM generate_series(1, {bench.scaled(CUSTOMERS)}) AS n",
            "CREATE TABLE orders AS SELECT n AS o_orderkey, "
            f"1 + {draw(2, bench.scaled(CUSTOMERS))} AS o_custkey, "
            f"{draw(3, 30_000_000)} * 0.01 AS o_totalprice, "
            f"date '{FIRST_DAY}' + {draw(4, DAYS)} AS o_orderdate, repeat('o', 85) AS o_comment "
            f"FROM generate_series(1, {bench.scaled(ORDERS)}) AS n",
            "CREATE TABLE customer_without_index AS TABLE customer",
            "ALTER TABLE nation ADD PRIMARY KEY (n_nationkey)",
            "ALTER TABLE customer ADD PRIMARY KEY (c_custkey)",
            "CREATE INDEX ON orders (o_orderdate)",
            f"CREATE TABLE stored_spending AS {SPENDING}",
            "VACUUM (FREEZE, ANALYZE)")

    database = bench.server().database("sales", load)
    database.run("SELECT ptrc.flush()")
    return database


def five_days(window: int) -> str:
    start = FIRST_DAY + timedelta(days=window * 5 % (DAYS - 5))
    return f"o_orderdate >= '{start}' AND o_orderdate < '{start + timedelta(days=5)}'"


def revenue(window: int, customers: str = "true", table: str = "customer") -> str:
    return ("SELECT n_name, sum(o_totalprice) AS revenue FROM orders "
            f"JOIN {table} ON c_custkey = o_custkey JOIN nation ON n_nationkey = c_nationkey "
            f"WHERE {five_days(window)} AND {customers} GROUP BY n_name ORDER BY revenue DESC")


def hits(session: Session, layer: str) -> int:
    return int(session.value("SELECT hits FROM ptrc.stats WHERE layer = %s", layer))


@workload
def join_table(bench: Bench) -> None:
    """A new five-day window each time, after three others from another connection."""
    database = sales(bench)
    warmer, ours, theirs = database.connect(ON), database.connect(), database.connect()

    def orders_alone(window: int) -> str:
        return f"SELECT sum(o_totalprice) FROM orders WHERE {five_days(window)}"

    # Brings the table's pages into the buffers, which a sequential scan of it would not, and maps
    # them into both backends.
    for session, window in itertools.product((ours, theirs), range(102)):
        session.run(orders_alone(window))
    for table, kind in ("customer_without_index", "no index"), ("customer", "a primary key"):
        query = functools.partial(revenue, table=table)
        database.run("SELECT ptrc.flush()")
        for window in range(200, 203):
            warmer.run(query(window))
        before = hits(ours, "join")
        on, off = bench.race(ours.query(query, ON), theirs.query(query, OFF), rounds=101,
                             seconds=10)
        bench.report(f"Revenue by nation, a new window each time, {kind} on customer", on,
                     "ptrc off", off, faster_by(5),
                     f"{hits(ours, 'join') - before} hits in {len(on.values) + 1} runs")
    on, alone = bench.race(ours.query(lambda window: revenue(window + 102), ON),
                           theirs.query(lambda window: orders_alone(window + 102),
                                        {"max_parallel_workers_per_gather": 0}), check=False)
    bench.report("The same", on, "only summing the window's orders", alone)


@workload
def outer_queries(bench: Bench) -> None:
    """Different queries over one expensive CTE or aggregate, beside a table that holds its rows."""
    database = sales(bench)
    ours, theirs = database.connect(ON), database.connect(OFF)
    sources = {"CTE": f"MATERIALIZED ({SPENDING})", "aggregate": f"({SPENDING})"}
    for (kind, source), (title, outer) in itertools.product(sources.items(), OUTER_QUERIES.items()):
        def cached(number: int, source: str = source, outer: Callable[[int], str] = outer) -> str:
            return f"WITH spending AS {source} {outer(number)}"

        def stored(number: int, outer: Callable[[int], str] = outer) -> str:
            return f"WITH spending AS (TABLE stored_spending) {outer(number)}"

        for number in -2, -1:
            ours.run(cached(number))
        on, copy = bench.race(ours.query(cached), theirs.query(stored), seconds=3)
        bench.report(f"One {kind} under {title} that changes", on, "a stored copy", copy,
                     at_most(1.5))


@workload
def correlated(bench: Bench) -> None:
    """Q17 again with another outer aggregate: its subquery must not run at all."""
    database = bench.tpch()
    database.run("SELECT ptrc.flush()")
    q17 = (ROOT / "bench/tpch/queries/q17.sql").read_text()

    def variant(number: int) -> str:
        return q17.replace("sum(l_extendedprice)", f"max(l_extendedprice + {number})")

    warmer, ours, theirs = database.connect(ON), database.connect(ON), database.connect(OFF)
    warmer.run(q17)
    plan = ours.explain(variant(-1))
    runs = [node["Actual Loops"] for node in plan[1:]
            if node["Node Type"] == "Aggregate" and node["Partial Mode"] == "Simple"]
    if not runs:
        raise Failure("Q17's plan has no subquery")
    on, off = bench.race(ours.query(variant), theirs.query(variant))
    bench.report("Q17 with another outer aggregate", on, "subresult cache off", off, faster_by())
    bench.report_ratio("Q17 with another outer aggregate: runs of the subquery", "none",
                       max(runs), at_most(0))


@workload
def never_repeats(bench: Bench) -> None:
    """No input of these queries is ever seen twice."""
    database = sales(bench)
    ours, theirs = database.connect(ON), database.connect(OFF)
    queries: dict[str, Callable[[int], str]] = {
        "a join of two filtered tables": lambda n: revenue(n, f"c_custkey <> {n}"),
        "a large CTE": lambda n: (
            "WITH by_customer AS MATERIALIZED (SELECT c_custkey, count(*) AS n FROM customer "
            f"WHERE c_custkey <> {n} GROUP BY 1) SELECT max(n) FROM by_customer"),
        "a short aggregate": lambda n: (
            "SELECT o_custkey % 10 AS digit, sum(o_totalprice) FROM orders "
            f"WHERE o_orderdate = date '{FIRST_DAY}' + {n % 50} AND o_orderkey <> {n} "
            "GROUP BY 1 ORDER BY 2"),
    }
    for title, query in queries.items():
        on, off = bench.race(ours.query(query), theirs.query(query), rounds=1001, seconds=8)
        bench.report(f"Never repeated: {title}", on, "ptrc off", off, at_most(1.05))
