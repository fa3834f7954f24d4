"""The partition cache."""

from collections.abc import Callable
from datetime import date, timedelta

from harness import Bench, Database, Failure, Session, Settings, at_most, faster_by, workload
from harness.timing import Contender

ON: Settings = {"ptrc.partition_cache_enabled": "on"}
OFF: Settings = {"ptrc.partition_cache_enabled": "off"}

FIRST_DAY = date(2020, 1, 1)
WINDOW, MOVES, ROWS_A_DAY = 30, 15, 100_000
FEW, MANY, SMALL_PARTITION = 365, 3_650, 200

# What is selected, and the GROUP BY.
SHAPES = {
    "by day": ("day, count(*), sum(amount)", "GROUP BY day"),
    "by country": ("country, count(*), sum(amount)", "GROUP BY country"),
}
MORE_SHAPES = {
    "no GROUP BY": ("count(*), sum(amount)", ""),
    "distinct users by day": ("day, count(DISTINCT user_id)", "GROUP BY day"),
}


def day(number: int) -> str:
    return f"'{FIRST_DAY + timedelta(days=number)}'"


def events(bench: Bench, days: int, rows_a_day: int) -> Database:
    """One partition a day."""
    def load(database: Database) -> None:
        database.run(
            "CREATE TABLE events (day date, user_id int, country text, amount int) "
            "PARTITION BY RANGE (day)",
            *(f"CREATE TABLE events_{n} PARTITION OF events "
              f"FOR VALUES FROM ({day(n)}) TO ({day(n + 1)}); "
              f"INSERT INTO events_{n} SELECT {day(n)}, (i::bigint * 7919 + {n}) % 50000, "
              f"'country ' || i % 20, (i + {n}) % 997 FROM generate_series(1, {rows_a_day}) AS i"
              for n in range(days)),
            "VACUUM (FREEZE, ANALYZE)")

    return bench.server().database(f"events_{days}", load)


def window(shape: tuple[str, str], first: int, days: int) -> str:
    return (f"SELECT {shape[0]} FROM events "
            f"WHERE day >= {day(first)} AND day < {day(first + days)} {shape[1]}")


def sliding(shape: tuple[str, str]) -> Callable[[int], str]:
    return lambda number: window(shape, number, WINDOW)


def from_empty(session: Session, sql: str) -> Contender:
    return Contender(lambda _: session.run(sql), lambda _: session.run("SELECT ptrc.flush()"))


def expect_hits(session: Session, sql: str, count: int) -> None:
    hits = sum(node.get("Cache Outcome") == "hit" for node in session.explain(sql))
    if hits != count:
        raise Failure(f"{hits} partitions hit, not {count}: {sql}")


@workload
def moving(bench: Bench) -> None:
    """Each run's window is a day later, so it has one partition that no run has read."""
    database = events(bench, WINDOW + MOVES + 1, bench.scaled(ROWS_A_DAY))
    on, off = database.connect(ON), database.connect(OFF)
    for name, shape in {**SHAPES, **MORE_SHAPES}.items():
        on.run("SELECT ptrc.flush()")
        ours, theirs = bench.race(on.query(sliding(shape)), off.query(sliding(shape)), rounds=MOVES)
        expect_hits(on, window(shape, len(ours.values) + 1, WINDOW), WINDOW - 1)
        bench.report(f"30-day window moved by a day, {name}", ours, "ptrc off", theirs,
                     faster_by(10 if name in SHAPES else None))


@workload
def cold(bench: Bench) -> None:
    """The same window with nothing cached."""
    database = events(bench, WINDOW + MOVES + 1, bench.scaled(ROWS_A_DAY))
    on, off = database.connect(ON), database.connect(OFF)
    for name, shape in {**SHAPES, **MORE_SHAPES}.items():
        sql = window(shape, 0, WINDOW)
        ours, theirs = bench.race(from_empty(on, sql), off.query(sql), seconds=6)
        expect_hits(on, sql, WINDOW)
        bench.report(f"30-day window with nothing cached, {name}", ours, "ptrc off", theirs,
                     at_most(1.15) if name in SHAPES else None)


@workload
def many(bench: Bench) -> None:
    """Small partitions, so that the cost of each shows."""
    shape = SHAPES["by country"]
    databases = {count: events(bench, count, SMALL_PARTITION) for count in (MANY, FEW)}
    on = {count: database.connect(ON) for count, database in databases.items()}

    # With the plan saved and every partition a hit, nearly all the time is the cache's. Ten runs
    # over the smaller table read as many partitions as one over the larger.
    for count, session in on.items():
        session.run(f"PREPARE whole AS {window(shape, 0, count)}")
        session.run("EXECUTE whole")
        expect_hits(session, "EXECUTE whole", count)
    large, small = bench.race(on[MANY].query("EXECUTE whole"),
                              on[FEW].query("; ".join(["EXECUTE whole"] * (MANY // FEW))),
                              check=False)
    bench.report("3,650 partitions that all hit, prepared", large, "365 partitions, ten times",
                 small, at_most(1.5))

    large, small = bench.race(*(session.query(window(shape, 0, WINDOW)) for session in on.values()),
                              rounds=201)
    bench.report("30 of 3,650 partitions that all hit", large, "30 of 365", small, at_most(1.5))

    for count, database in databases.items():
        sql = window(shape, 0, count)
        ours, theirs = bench.race(from_empty(on[count], sql), database.connect(OFF).query(sql))
        bench.report(f"{count:,} partitions with nothing cached", ours, "ptrc off", theirs)
