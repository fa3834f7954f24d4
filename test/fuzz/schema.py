"""Random tables, and rows for them."""
from __future__ import annotations

import datetime
from collections.abc import Iterator
from dataclasses import dataclass, field
from random import Random

from script import Sql, Text, joined, optional

ROLES = ("ptrc_fuzz_a", "ptrc_fuzz_b")
DAYS = 60  # the dates in the tables end today
TICK = "tick"  # the warning by which the client counts the calls of a volatile function
# Statistics that arrive by themselves would make a case play differently each time.
UNTENDED = "WITH (autovacuum_enabled = off)"


def day(offset: int) -> str:
    return f"'{datetime.date.today() + datetime.timedelta(offset - DAYS)}'"


@dataclass(frozen=True)
class Type:
    """`exact`: equal values print alike, so the type can be grouped and sorted reproducibly."""

    name: str
    values: tuple[str, ...]
    exact: bool = True
    has_equality: bool = True

    def constant(self, random: Random) -> str:
        return f"({random.choice(self.values)})::{self.name}"


def quoted(*values: str) -> tuple[str, ...]:
    return tuple(f"'{value}'" for value in values)


LONG_TEXT = "(SELECT string_agg(md5(g::text), '') FROM generate_series(1, 90) g)"
INT = Type("int", tuple(str(n) for n in range(-1, 9)))
BIGINT = Type("bigint", INT.values)
TEXT = Type("text", quoted("", "a", "A", "a ", "ab", "é", "b") + ("repeat('xy', 1500)",))
DATE = Type("date", tuple(day(n) for n in range(0, DAYS, 7)))
NUMERIC = Type("numeric", quoted("1", "1.0", "1.00", "0", "0.0", "2.5", "2.50", "NaN"), False)
TIMESTAMP = Type("timestamp", DATE.values)
TIMESTAMPTZ = Type("timestamptz", DATE.values)
OTHER_TYPES = (
    NUMERIC,
    Type("smallint", INT.values),
    Type("bool", ("true", "false")),
    Type("float8", quoted("0", "-0", "1", "0.1", "NaN", "Infinity", "2.5"), False),
    Type("interval", quoted("1 day", "24 hours", "1 mon", "30 days", "0"), False),
    Type("bpchar", quoted("a", "a ", "a  ", "b", ""), False),
    Type("jsonb", quoted("1", "1.0", '{"a": 1}', '{"a": 1.00}', "[]", "null"), False),
    Type("json", quoted("{}", "{ }", "1", "[1]"), False, False),
    Type("point", quoted("(0,0)", "(-0,0)", "(1,2)"), False, False),
    Type("int[]", quoted("{}", "{1}", "{1,2}", "[0:1]={1,2}", "{NULL}", "{{1},{2}}")),
    Type("bytea", quoted("", "\\x00", "\\x0000", "abc")),
    Type("name", quoted("", "a", "ab")),
    Type("uuid", ("md5('a')", "md5('b')", "md5('c')")),
    Type("numrange", quoted("empty", "[1,2)", "[1.0,2.0)", "(,)"), False),
    Type("mood", quoted("low", "fine", "high")),
    Type("pair", quoted("(1,a)", "(1,)", "(,)", "(2,b)")),
    Type("small", INT.values),
)

PRELUDE = (
    "CREATE TYPE mood AS ENUM ('low', 'fine', 'high')",
    "CREATE TYPE pair AS (n int, s text)",
    "CREATE DOMAIN small AS int CHECK (VALUE < 100)",
    "CREATE FUNCTION shift(int) RETURNS int IMMUTABLE PARALLEL SAFE LANGUAGE sql"
    " AS 'SELECT $1 + 1'",
    "CREATE FUNCTION fold(int) RETURNS int IMMUTABLE PARALLEL SAFE LANGUAGE plpgsql"
    " AS 'BEGIN RETURN $1 % 3; END'",
    "CREATE FUNCTION peek(bigint) RETURNS bigint STABLE PARALLEL SAFE LANGUAGE plpgsql"
    " AS 'BEGIN RETURN (SELECT count(*) FROM t0 WHERE k = $1); END'",
    "CREATE FUNCTION tick(bigint) RETURNS bigint VOLATILE LANGUAGE plpgsql"
    f" AS $$BEGIN RAISE WARNING '{TICK}'; RETURN $1; END$$",
)


@dataclass
class Table:
    """All have id, k, j, s and d. `key` is the partitioning column, if any."""

    name: str
    rows: int
    columns: dict[str, Type]
    key: str = ""
    partitions: dict[str, str] = field(default_factory=dict)  # name to bounds


@dataclass
class Schema:
    tables: list[Table]
    views: list[Table]


def column_value(random: Random, name: str, column: Type) -> str:
    """An expression of the row number i."""
    draw = f"(hashint4(i + {random.randrange(9999)}) & 65535)"
    if name == "id":
        return "i"
    if name == "d":
        hours = "" if column is DATE else f" + {draw} % 5 * interval '5:59'"
        value = f"{day(0)}::date + {draw} % {DAYS + 1}{hours}"
    elif name in ("k", "j"):
        value = f"{draw} % {random.choice((2, 5, 9, 9, 40))}"
    else:
        values = column.values + ((LONG_TEXT,) if column is TEXT and random.random() < 0.2 else ())
        listed = ", ".join(f"({value})::text" for value in values)
        value = f"(ARRAY[{listed}])[1 + {draw} % {len(values)}]::{column.name}"
    return value if random.random() < 0.4 else f"CASE WHEN i % 11 <> 3 THEN {value} END"


def insert(random: Random, table: Table, first: int, count: int) -> Sql:
    last: Text = str(first)
    for size in sorted({min(count, limit) for limit in (3, 10, 40, 200, count)}):
        last = Sql(str(first + size - 1), simpler=last)
    values = [
        Sql(column_value(random, name, column), simpler="NULL")
        for name, column in table.columns.items()
    ]
    return Sql(f"INSERT INTO {table.name} ({', '.join(table.columns)}) SELECT ",
               joined(", ", values), f" FROM generate_series({first}, ", last, ") i")


def partition_bounds(random: Random, method: str, key: str) -> list[str]:
    if method == "HASH":
        return [f"FOR VALUES WITH (MODULUS 3, REMAINDER {n})" for n in range(3)]
    if method == "LIST":
        return [f"FOR VALUES IN ({keys})" for keys in ("0", "1, 2", "3, NULL", "5")] + ["DEFAULT"]
    if key == "d":
        edges = [day(n) for n in range(0, DAYS + 20, random.choice((7, 12, 20, 30)))]
    else:
        edges = ["MINVALUE", "1", "3", "4", "8"]
    return [f"FOR VALUES FROM ({a}) TO ({b})" for a, b in zip(edges, edges[1:])] + ["DEFAULT"]


def create_table(random: Random, table: Table, partitioned: bool) -> Iterator[Text]:
    columns = ", ".join(f"{name} {column.name}" for name, column in table.columns.items())
    if not partitioned:
        yield f"CREATE TABLE {table.name} ({columns}) {UNTENDED}"
        if random.random() < 0.15:
            yield f"CREATE TABLE {table.name}_child () INHERITS ({table.name}) {UNTENDED}"
            yield insert(random, Table(f"{table.name}_child", 5, table.columns), 5000, 5)
        return
    method, table.key = random.choice(
        [("RANGE", "d")] * 5 + [("RANGE", "k"), ("LIST", "k"), ("HASH", "k")])
    yield f"CREATE TABLE {table.name} ({columns}) PARTITION BY {method} ({table.key})"
    for number, bounds in enumerate(partition_bounds(random, method, table.key)):
        name = f"{table.name}_{number}"
        table.partitions[name] = bounds
        create = f"CREATE TABLE {name} PARTITION OF {table.name} {bounds}"
        if random.random() < 0.85:
            yield f"{create} {UNTENDED}"
            continue
        yield f"{create} PARTITION BY LIST (j)"
        yield f"CREATE TABLE {name}_low PARTITION OF {name} FOR VALUES IN (0, 1) {UNTENDED}"
        yield f"CREATE TABLE {name}_rest PARTITION OF {name} DEFAULT {UNTENDED}"


def create_index(random: Random, table: Table) -> str:
    columns = random.choice(("k", "j", "id", "d", "k, j", "(k % 3)"))
    return f"CREATE INDEX ON {table.name} ({columns})"


def view_body(random: Random, table: Table) -> Sql:
    condition = f"{random.choice('kj')} {random.choice(('<', '<>', '>='))} {random.randrange(6)}"
    return Sql(f"SELECT {', '.join(table.columns)} FROM {table.name}",
               optional(f" WHERE {condition}"))


def policy(random: Random) -> str:
    return random.choice((
        f"k <> {random.randrange(4)}",
        "k % 2 = current_setting('app.tenant')::int % 2",
        f"(id % 2 = 0) = (current_user = '{ROLES[0]}')",
        "k IN (SELECT k FROM t0 WHERE id < 6)",
    ))


def random_table(random: Random, name: str, rows: int) -> Table:
    columns = {"id": INT, "k": INT, "j": random.choice((INT, BIGINT)), "s": TEXT,
               "d": random.choice((DATE, DATE, TIMESTAMP, TIMESTAMPTZ))}
    return Table(name, rows, columns)


def random_schema(random: Random) -> tuple[Schema, list[Text]]:
    """The schema, and the statements that create and fill it."""
    sizes = (random.choice((8, 20)), random.choice((1, 12, 40)), random.choice((60, 60, 150, 700)),
             random.choice((80, 300)))
    tables = [random_table(random, f"t{n}", rows) for n, rows in enumerate(sizes)]
    extra_types = random.sample(OTHER_TYPES, 3)
    statements: list[Text] = list(PRELUDE)
    for number, table in enumerate(tables):
        table.columns.update(zip("xyz", extra_types))
        statements += create_table(random, table, number == 3 or random.random() < 0.1)
        statements.append(insert(random, table, 1, table.rows))
        statements += [create_index(random, table) for _ in range(random.choice((0, 0, 1, 2)))]
        if random.random() < 0.7:
            statements.append(f"ANALYZE {table.name}")
    views = [Table(name, tables[1].rows, tables[1].columns) for name in ("v", "m")]
    barrier = random.choice(("", " WITH (security_barrier)", " WITH (security_invoker)"))
    statements += [
        Sql(f"CREATE VIEW v{barrier} AS ", view_body(random, tables[1])),
        Sql(f"CREATE MATERIALIZED VIEW m {UNTENDED} AS ", view_body(random, tables[1])),
        f"GRANT ALL ON ALL TABLES IN SCHEMA public TO {', '.join(ROLES)}",
    ]
    for table in random.sample(tables[1:], 2):
        statements.append(f"CREATE POLICY p ON {table.name} USING ({policy(random)})")
        statements.append(f"ALTER TABLE {table.name} ENABLE ROW LEVEL SECURITY")
    return Schema(tables, views), statements
