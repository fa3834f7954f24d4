"""The per-query cache and the one-pass scan."""

import statistics
from typing import Any

from harness import (ROOT, SERIAL, Bench, Database, Failure, Samples, Session, Settings, at_most,
                     faster_by, ratio, workload)

ENABLED = "ptrc.partial_result_cache_enabled"
BUDGET = "ptrc.partial_result_cache_max_mem_size"
ON: Settings = {ENABLED: "on"}
OFF: Settings = {ENABLED: "off"}

ROWS, FEW_KEYS, MANY_KEYS = 2_000_000, 1_000, 200_000

REWRITABLE = {"q17": "Q17, primary keys only", "q20": "Q20, primary keys only",
              "nation_average": "Nation average", "cte_average": "Average over a CTE"}

Plan = list[dict[str, Any]]


def text_of(query: str) -> str:
    return (ROOT / f"bench/tpch/queries/{query}.sql").read_text()


def lookups(table: str) -> str:
    return f"SELECT sum((SELECT v FROM items WHERE id = o.k)) FROM {table} AS o"


def keys_database(bench: Bench, scale: float | None = None) -> Database:
    """Outer tables that cycle through their keys, in an order that is not the index's."""
    rows = round(ROWS * (scale or bench.scale))
    many = max(1, round(MANY_KEYS * (scale or bench.scale)))

    def outer(name: str, keys: int) -> str:
        return (f"CREATE TABLE {name} AS SELECT (n * 7919::bigint % {keys})::int AS k "
                f"FROM generate_series(1, {rows}) AS n")

    def load(database: Database) -> None:
        database.run(
            "CREATE TABLE items AS SELECT id, id % 97 AS v "
            f"FROM generate_series(0, {max(many, FEW_KEYS) - 1}) AS id",
            "ALTER TABLE items ADD PRIMARY KEY (id)",
            "CREATE TABLE tiny (id int PRIMARY KEY, v int); INSERT INTO tiny VALUES (0, 0)",
            outer("few", FEW_KEYS), outer("many", many),
            "CREATE TABLE shuffled AS SELECT k FROM many ORDER BY hashtid(ctid)",
            "VACUUM (FREEZE, ANALYZE)",
            outer("unanalyzed", rows), "VACUUM (FREEZE) unanalyzed")

    return bench.server().database("keys", load, scale)


def with_primary_keys_only(session: Session) -> Session:
    """Hides the other indexes, in a transaction that is never committed."""
    session.run("BEGIN")
    for (index,) in session.run("SELECT indexrelid::regclass::text FROM pg_index "
                                "WHERE NOT indisunique AND indrelid::regclass::text !~ '^pg_'"):
        session.run(f"DROP INDEX {index}")
    return session


def nodes_of_ours(plan: Plan) -> Plan:
    return [node for node in plan if node["Node Type"] == "Custom Scan"]


def total(plan: Plan, key: str) -> float:
    return float(sum(node.get(key, 0) for node in nodes_of_ours(plan)))


def describe_cache(plan: Plan) -> str:
    hits, misses = total(plan, "Cache Hits"), total(plan, "Cache Misses")
    states = sorted({node["Cache State"] for node in plan if "Cache Key" in node
                     and "Cache State" in node and "Cache Hits" in node})
    if not states:
        return "no cache placed"
    return f"{100 * hits / max(1, hits + misses):.1f}% hits, {' and '.join(states)}"


@workload
def by_hand(bench: Bench) -> None:
    """Correlated subqueries with no index to help, beside rewrites by hand and ptrc off."""
    session = with_primary_keys_only(bench.tpch().connect(SERIAL))
    ratios = []
    for query, title in REWRITABLE.items():
        ours, rewritten = bench.race(session.query(text_of(query), ON),
                                     session.query(text_of(f"{query}_by_hand"), OFF))
        ratios.append(bench.report(title, ours, "rewritten by hand", rewritten, at_most(3)))
        session.run("SAVEPOINT before_cut_off")
        off, = bench.race(session.query(text_of(query), OFF, bench.cut_off), warm_up=False)
        session.run("ROLLBACK TO before_cut_off")
        bench.report(title, ours, "ptrc off", off, faster_by())
    bench.report_ratio("Geometric mean of the four", "rewritten by hand",
                       statistics.geometric_mean(ratios), at_most(1.5))


@workload
def q17(bench: Bench) -> None:
    """Q17 with an index on l_partkey, also with as many keys as at ten times the scale."""
    session = bench.tpch().connect(SERIAL)
    wider = text_of("q17").replace("p_container = 'MED BOX'", "p_container ~ '^MED|^SM C'")
    for title, sql in ("Q17, indexed", text_of("q17")), ("Q17, indexed, ten times the keys", wider):
        off, ours = bench.race(session.query(sql, OFF), session.query(sql, ON), seconds=2)
        session.set(ON)
        bench.report(title, ours, "ptrc off", off, faster_by(),
                     describe_cache(session.explain(sql)))


@workload
def memoize(bench: Bench) -> None:
    """A nested-loop join beside core's Memoize, which is given as much memory."""
    session = keys_database(bench).connect(
        {**SERIAL, "enable_hashjoin": "off", "enable_mergejoin": "off", "work_mem": "64MB"})
    for table, keys, bound in ("few", FEW_KEYS, 0.65), ("many", bench.scaled(MANY_KEYS), 0.7):
        sql = f"SELECT sum(v) FROM {table} JOIN items ON id = k"
        session.set(OFF)
        if not any(node["Node Type"] == "Memoize" for node in session.explain(sql, analyze=False)):
            raise Failure("the planner did not choose Memoize")
        ours, core = bench.race(session.query(sql, ON), session.query(sql, OFF))
        bench.report(f"Nested-loop join, {bench.scaled(ROWS):,} rows, {keys:,} keys", ours,
                     "core's Memoize", core, at_most(bound))


@workload
def scalar(bench: Bench) -> None:
    """A scalar subquery beside the outer scan alone."""
    session = keys_database(bench).connect(SERIAL)
    if session.run(lookups("few")) != session.run("SELECT sum(k % 97) FROM few"):
        raise Failure("the answer is wrong")
    ours, bare = bench.race(session.query(lookups("few")), session.query("SELECT sum(k) FROM few"),
                            check=False)
    bench.report(f"Scalar subquery, {bench.scaled(ROWS):,} rows, {FEW_KEYS:,} keys", ours,
                 "the bare outer scan", bare, at_most(3))


@workload
def mariadb(bench: Bench) -> None:
    """Beside MariaDB's subquery cache, with primary keys only."""
    tpch = with_primary_keys_only(bench.tpch().connect(SERIAL))
    keys = keys_database(bench).connect(SERIAL)
    peer = bench.mariadb()
    peer.copy_table(tpch, "customer", """
        c_custkey int PRIMARY KEY, c_name varchar(25), c_address varchar(40),
        c_nationkey int NOT NULL, c_phone char(15), c_acctbal decimal(15, 2),
        c_mktsegment char(10), c_comment varchar(117)""")
    peer.copy_table(keys, "items", "id int PRIMARY KEY, v int")
    peer.copy_table(keys, "few", "k int")
    version = str(peer.run("SELECT version()")[0][0]).partition("-")[0]
    for title, session, sql in (
            ("Nation average", tpch, text_of("nation_average")),
            (f"Scalar subquery, {bench.scaled(ROWS):,} rows, {FEW_KEYS:,} keys", keys,
             lookups("few"))):
        ours, theirs = bench.race(session.query(sql), peer.query(sql, bench.cut_off))
        bench.report(title, ours, f"MariaDB {version}", theirs, faster_by(3))


@workload
def no_hits(bench: Bench) -> None:
    """Every key is new, nothing says so in advance, and the subquery costs almost nothing."""
    # The one-pass scan would hide what the cache costs.
    session = keys_database(bench).connect({**SERIAL, "ptrc.partial_result_cache_one_pass": "off"})
    for inner, subquery in (("an expression", "SELECT o.k + 1"),
                            ("a one-row table", "SELECT v FROM tiny WHERE id = o.k")):
        sql = f"SELECT sum(({subquery})) FROM unanalyzed AS o"
        ours, off = bench.race(session.query(sql, ON), session.query(sql, OFF), threshold=1.1)
        session.set(ON)
        bench.report(f"No hits, no statistics, {inner} inside", ours, "ptrc off", off,
                     at_most(1.1), describe_cache(session.explain(sql)))


@workload
def late_build(bench: Bench) -> None:
    """A one-pass scan that is built for the last outer row, and so never pays off."""
    narrow = keys_database(bench).connect(SERIAL)
    wide = with_primary_keys_only(bench.tpch().connect(SERIAL))

    def query(rows: str, calls: int) -> str:
        # The planner expects a third of the series to pass, so it promises 1,000 calls.
        return (f"SELECT sum((SELECT count(*) FROM {rows} = n)) "
                f"FROM generate_series(1, 3000) AS n WHERE n + 0 <= {calls}")

    for kind, session, rows in (("narrow", narrow, "many WHERE k"),
                                ("wide", wide, "lineitem WHERE l_partkey")):
        calls = next((calls for calls in range(1, 10)
                      if total(session.explain(query(rows, calls)), "Built")), None)
        if calls is None:
            raise Failure("no one-pass scan was built")
        sql = query(rows, calls)
        ours, off = bench.race(session.query(sql, ON), session.query(sql, OFF), threshold=2)
        bench.report(f"A one-pass scan built just before the query ends, {kind} rows", ours,
                     "ptrc off", off, at_most(2), f"at call {calls}")


@workload
def disk(bench: Bench) -> None:
    """90% hits with a working set ten times the budget, beside the same in memory."""
    database = keys_database(bench)
    roomy = database.connect({**SERIAL, BUDGET: "16GB"})
    for table, order in ("many", "in a cycle"), ("shuffled", "in random order"):
        sql = lookups(table)
        working_set = total(roomy.explain(sql), "Peak Memory Usage")
        tight = database.connect({**SERIAL, BUDGET: f"{working_set / 10:.0f}kB"})
        plan = tight.explain(sql)
        if total(plan, "Disk Usage") == 0:
            raise Failure(f"the cache did not move to disk: {describe_cache(plan)}")
        ours, in_memory = bench.race(tight.query(sql), roomy.query(sql))
        bench.report(f"Working set ten times the budget, keys {order}", ours, "the same in memory",
                     in_memory, at_most(2), describe_cache(plan))


@workload
def jit(bench: Bench) -> None:
    """The default configuration, where the uncached cost would have PostgreSQL compile."""
    session = bench.tpch().connect()

    def compare(title: str, query: str) -> None:
        default, plain = bench.race(session.query(text_of(query), {"jit": "on"}),
                                    session.query(text_of(query), {"jit": "off"}), seconds=2)
        bench.report(f"{title}, default settings", default, "the same with JIT off", plain)

    compare("Q17, indexed", "q17")
    with_primary_keys_only(session)
    for query, title in REWRITABLE.items():
        compare(title, query)


@workload
def tpch(bench: Bench) -> None:
    """The 22 TPC-H query shapes, with the usual indexes, beside ptrc off."""
    session = bench.tpch().connect(SERIAL)
    for number in range(1, 23):
        sql = text_of(f"q{number:02}")
        session.set(ON)
        placed = {node["Custom Plan Provider"]
                  for node in nodes_of_ours(session.explain(sql, analyze=False))}
        ours, off = bench.race(session.query(sql, ON), session.query(sql, OFF), rounds=11,
                               seconds=3, warm_up=False, threshold=1.03)
        bench.report(f"Q{number}", ours, "ptrc off", off, at_most(1.03),
                     ", ".join(sorted(placed)) or "same plan")


@workload
def growth(bench: Bench) -> None:
    """Time and memory at the chosen scale, beside a tenth of it, under an ample budget."""
    settings: Settings = {**SERIAL, BUDGET: "16GB"}
    scales = bench.scale, bench.scale / 10
    tpch = [with_primary_keys_only(bench.tpch(scale).connect(settings)) for scale in scales]
    keys = [keys_database(bench, scale).connect(settings) for scale in scales]
    cases = [(title, tpch, text_of(query), "by hand", text_of(f"{query}_by_hand"))
             for query, title in REWRITABLE.items()]
    cases.append(("Scalar subquery, 90% hits", keys, lookups("many"), "a hash join",
                  "SELECT sum(v) FROM many LEFT JOIN items ON id = k"))
    for title, sessions, sql, rewrite, rewritten in cases:
        large, small = bench.race(*(s.query(sql, ON) for s in sessions), check=False, seconds=2)
        memory = [Samples([max(1, total(s.explain(sql), "Peak Memory Usage"))], "kB")
                  for s in sessions]
        plain = bench.race(*(s.query(rewritten, OFF) for s in sessions), check=False, seconds=2)
        bench.report(f"{title}: time", large, "a tenth of the data", small, at_most(10),
                     f"{rewrite}, with ptrc off: {ratio(*plain):.1f}x")
        bench.report(f"{title}: memory", memory[0], "a tenth of the data", memory[1], at_most(10))
