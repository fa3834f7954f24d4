"""Random queries whose answers do not depend on the plan.

Whatever picks among rows (GROUP BY, DISTINCT, min, LIMIT, a window's order) sees only exact types,
and orders by all that it returns. The others reach it as text, which tells 1.0 from 1.00.
"""
from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from random import Random
from typing import TypeVar

from schema import BIGINT, DATE, DAYS, INT, NUMERIC, TEXT, Schema, Table, Type, day
from script import Sql, Text, joined, optional

T = TypeVar("T")
MAX_WORK = 15_000  # row visits, roughly


@dataclass(frozen=True)
class Source:
    """Something that can stand in FROM."""

    sql: Text
    rows: int
    columns: dict[str, Type]
    work: int = 0  # to produce it, if that is not counted where it is used


@dataclass(frozen=True)
class Scope:
    """The columns in sight, and how often an expression here is evaluated."""

    own: tuple[tuple[str, Type], ...] = ()
    outer: tuple[tuple[str, Type], ...] = ()
    calls: int = 1
    depth: int = 0
    ctes: tuple[Source, ...] = ()
    unique: str = ""  # an outer column for subqueries to read, so that their calls all differ

    def nested(self) -> Scope:
        return replace(self, own=(), outer=self.outer + self.own, depth=self.depth + 1)

    def has_room(self) -> bool:
        return self.depth < 4 and self.calls * 8 < MAX_WORK


@dataclass(frozen=True)
class Query:
    sql: Text
    ordered: bool = False


def is_integer(column: Type) -> bool:
    return column in (INT, BIGINT)


class Generator:
    def __init__(self, random: Random, schema: Schema) -> None:
        self.random = random
        self.schema = schema
        self.aliases = count()
        self.work = 0  # of all that has been generated
        self.shared: list[Source] = []  # subqueries that recur in different queries

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def pick(self, *choices: T) -> T:
        return self.random.choice(choices)

    def one_of(self, *makers: Callable[[], Text]) -> Text:
        return self.random.choice(makers)()

    # Expressions

    def number(self) -> str:
        return self.pick("$1", "$2") if self.chance(0.3) else str(self.random.randrange(7))

    def column(self, columns: Sequence[tuple[str, Type]], test: Callable[[Type], bool]) -> str:
        names = [name for name, column in columns if test(column)]
        return self.random.choice(names) if names else "NULL::int"

    def visible(self, scope: Scope) -> Sequence[tuple[str, Type]]:
        return scope.outer if scope.outer and self.chance(0.3) else scope.own or scope.outer

    def integer(self, scope: Scope) -> Text:
        column = self.column(self.visible(scope), is_integer)
        if self.chance(0.55):
            return column
        if scope.has_room() and self.chance(0.45):
            return Sql(self.scalar_subquery(scope), simpler=column)
        if self.chance(0.05):
            calls = [f"shift({column}::int)", f"fold({column}::int)",
                     "current_setting('app.tenant')::int"]
            if scope.calls < 1000:
                calls += [f"peek({column})", f"tick({column})"]
            return Sql(self.pick(*calls), simpler=column)
        return Sql(self.one_of(
            self.number,
            lambda: f"({column} % {self.pick(2, 3, 5)})",
            lambda: Sql(f"({column} {self.pick('+', '-')} ", self.integer(scope), ")"),
            lambda: f"coalesce({column}, {self.number()})",
            lambda: f"nullif({column}, {self.number()})",
            lambda: Sql("CASE WHEN ", self.condition(scope), " THEN ", self.integer(scope),
                        f" ELSE {column} END"),
        ), simpler=column)

    def text(self, scope: Scope) -> Text:
        """Any column as text; in a subquery, often one of the outer query's."""
        value = f"{self.column(self.visible(scope), lambda _: True)}::text"
        if scope.has_room() and self.chance(0.25):
            return Sql(self.text_subquery(scope), simpler=value)
        return self.pick(value, value, f"left({value}, 9)", f"upper({value})")

    def exact_value(self, scope: Scope) -> Text:
        return self.one_of(lambda: self.integer(scope), lambda: self.integer(scope),
                           lambda: self.text(scope),
                           lambda: self.column(scope.own, lambda column: column.exact))

    def match(self, left: Sequence[tuple[str, Type]], right: Sequence[tuple[str, Type]]) -> str:
        """Mostly an equality, between a column from each side."""
        name, column = self.random.choice(left)
        if self.chance(0.35) and column.has_equality:
            others = [other for other, other_column in right if other_column is column]
            if others:
                return f"{name} = {self.random.choice(others)}"
        operator = "=" if self.chance(0.85) else self.pick("<", ">=", "<>", "IS NOT DISTINCT FROM")
        tail = "" if self.chance(0.8) else self.pick(" % 3", " + 1", f" - {self.number()}")
        return f"{self.column(left, is_integer)} {operator} {self.column(right, is_integer)}{tail}"

    def condition(self, scope: Scope) -> Text:
        name, column = self.random.choice(self.visible(scope))
        if scope.has_room() and self.chance(0.3):
            return Sql(self.subquery_condition(scope), simpler="true")
        if self.chance(0.02):
            return Sql(f"12 / {self.column(scope.own, is_integer)} > 1", simpler="true")
        return Sql(self.one_of(
            lambda: Sql(self.integer(scope), self.pick(" < ", " >= ", " <> "), self.number()),
            lambda: Sql(self.integer(scope), self.pick(" < ", " = ", " <> "), self.integer(scope)),
            lambda: Sql(self.integer(scope), f" IN ({self.number()}, {self.number()}, 1)"),
            lambda: f"{name} IS {self.pick('', 'NOT ', 'NOT ')}NULL",
            lambda: (f"{name} {self.pick('=', '<>', '<=')} {column.constant(self.random)}"
                     if column.has_equality else f"{name}::text > '('"),
            lambda: Sql("(", self.condition(scope), " OR ", self.condition(scope), ")"),
            lambda: Sql("(", self.condition(scope), ") IS NOT TRUE"),
        ), simpler="true")

    def aggregate(self, scope: Scope) -> Text:
        # An aggregate of outer columns alone would belong to the outer query.
        own = replace(scope, outer=(), depth=9)
        value = self.column(scope.own, is_integer)
        call = self.pick("count(*)", f"count({value})", f"sum({value})::bigint", f"min({value})",
                         f"max({value})", f"count(DISTINCT {value})", f"bit_or({value})")
        if self.chance(0.1):
            return Sql(call.removesuffix("::bigint"), " FILTER (WHERE ", self.condition(own),
                       ")::bigint", simpler=call)
        return call

    def any_aggregate(self, scope: Scope) -> Text:
        value = self.column(scope.own, is_integer)
        text = f"{self.column(scope.own, lambda _: True)}::text"
        return self.aggregate(scope) if self.chance(0.6) else self.pick(
            f"avg({value})", f"var_samp({value})", f"max({text})", f"bool_and({value} > 0)",
            f"sum({self.column(scope.own, lambda column: column is NUMERIC)})",
            f"md5(string_agg({text}, ',' ORDER BY {text}))",
            f"percentile_disc(0.5) WITHIN GROUP (ORDER BY {value})")

    # Subqueries in expressions

    def scalar_subquery(self, outer: Scope) -> Text:
        body, scope = self.from_where(outer.nested())
        return self.one_of(
            lambda: Sql("(SELECT ", self.aggregate(scope), body, ")"),
            lambda: Sql("(SELECT ", self.aggregate(scope),
                        f" + {self.column(scope.outer, is_integer)}", body, ")"),
            lambda: Sql("(SELECT ", self.integer(scope), " AS c", body,
                        f" ORDER BY 1{self.pick('', ' DESC')} LIMIT 1 OFFSET {self.pick(0, 2)})"),
        )

    def text_subquery(self, outer: Scope) -> Text:
        body, scope = self.from_where(outer.nested())
        key = f"{self.column(scope.outer, lambda _: True)}::text"
        return self.one_of(
            lambda: Sql(f"(SELECT {key} || (", self.any_aggregate(scope), ")::text", body, ")"),
            lambda: Sql("ARRAY(SELECT ", self.integer(scope), body, " ORDER BY 1)::text"),
            lambda: Sql("(SELECT ", self.text(scope), body, " ORDER BY 1 LIMIT 1)"),
        )

    def subquery_condition(self, outer: Scope) -> Text:
        body, scope = self.from_where(outer.nested())
        left = self.column(outer.own, is_integer)
        test = self.pick("IN", "NOT IN", "< ANY", ">= ALL", "<> ALL")
        return self.one_of(
            lambda: Sql(self.pick("", "NOT "), "EXISTS (SELECT", body,
                        self.pick(")", " OFFSET 0)")),
            lambda: Sql(f"{left} {test} (SELECT ", self.integer(scope), body, ")"),
            lambda: Sql(f"({left}, {self.number()}) {self.pick('<', '<>', 'IN')} (SELECT ",
                        self.aggregate(scope), ", ", self.aggregate(scope), body, ")"),
        )

    # FROM and WHERE

    def source(self, scope: Scope) -> Source:
        def affordable(sources: Sequence[Source]) -> list[Source]:
            return [source for source in sources if source.rows * scope.calls <= MAX_WORK]

        for sources, probability in ((scope.ctes, 0.5), (self.shared, 0.15)):
            if affordable(sources) and self.chance(probability):
                return self.random.choice(affordable(sources))
        if scope.has_room() and self.chance(0.15):
            return self.derived_table(scope.nested())
        relations = self.schema.tables + (self.schema.views if self.chance(0.3) else [])
        tables = [Source(table.name, table.rows, table.columns) for table in relations]
        return self.random.choice(affordable(tables) or tables[:1])

    def enter(self, scope: Scope, source: Source) -> tuple[Text, Scope]:
        alias = f"a{next(self.aliases)}"
        columns = tuple((f"{alias}.{name}", column) for name, column in source.columns.items())
        self.work += 60 + source.rows * scope.calls + source.work
        lateral = "" if isinstance(source.sql, str) else "LATERAL "
        return (Sql(lateral, source.sql, " ", alias),
                replace(scope, own=scope.own + columns, calls=scope.calls * max(source.rows, 1)))

    def from_where(self, scope: Scope) -> tuple[Text, Scope]:
        item, scope = self.enter(scope, self.source(scope))
        parts: list[Text] = [" FROM ", item]
        while scope.has_room() and self.chance(0.2 if scope.depth else 0.45):
            left, source = scope.own, self.source(scope)
            item, scope = self.enter(scope, source)
            kind = self.pick("JOIN", "JOIN", "LEFT JOIN")
            condition = self.match(scope.own[len(left):], left)
            if isinstance(source.sql, str) and self.chance(0.15):
                kind = "FULL JOIN" if " = " in condition and self.chance(0.5) else "RIGHT JOIN"
            parts += [f" {kind} ", item, " ON ", Sql(condition, simpler="true")]
        conditions: list[Text] = []
        while scope.outer and self.chance(0.25 if conditions else 0.85):
            conditions.append(Sql(self.match(scope.own, scope.outer), simpler="true"))
        if scope.unique:
            conditions.append(Sql(f"{self.column(scope.own, is_integer)} <> {scope.unique}",
                                  simpler="true"))
        while self.chance(0.4):
            conditions.append(self.condition(scope))
        if conditions:
            parts.append(optional(" WHERE ", joined(" AND ", conditions)))
        return Sql(*parts), scope

    def derived_table(self, outer: Scope) -> Source:
        """With the integers k and j, and perhaps a third column."""
        body, scope = self.from_where(outer)
        rows = min(scope.calls // outer.calls, 300)
        key = self.column(scope.own, is_integer)
        name, column = self.random.choice(scope.own)
        columns = {"k": BIGINT, "j": BIGINT}
        shape = self.random.randrange(6)
        if shape < 2:
            sql = Sql(f"{key} AS k, ", self.aggregate(scope), " AS j", body, " GROUP BY 1")
            rows = min(rows, 40)
        elif shape == 2:
            sql = Sql(f"{key} AS k, ", self.window(scope), " AS j", body)
        elif shape == 3:
            sql = Sql(self.pick("", "DISTINCT "), f"{key} AS k, ", self.integer(scope), " AS j",
                      body, f" ORDER BY 1, 2 LIMIT {self.number()}")
            rows = 7
        elif shape == 4:
            other, other_scope = self.from_where(outer)
            sql = Sql(f"{key} AS k, ", self.integer(scope), " AS j", body, optional(
                self.pick(" UNION", " UNION ALL", " EXCEPT", " INTERSECT ALL"), " SELECT ",
                self.integer(other_scope), ", ", self.integer(other_scope), other))
        else:
            sql = Sql(f"{key} AS k, ", self.integer(scope), f" AS j, {name} AS x", body,
                      self.pick("", " OFFSET 0"))
            columns["x"] = column
            rows = scope.calls // outer.calls
        return Source(Sql("(SELECT ", sql, ")"), rows, columns)

    def window(self, scope: Scope) -> str:
        first, second = (self.column(scope.own, is_integer) for _ in range(2))
        call = self.pick("rank()", "dense_rank()", "count(*)", f"max({first})")
        return f"{call} OVER (PARTITION BY {first} % 3 ORDER BY {second})"

    def ctes(self) -> tuple[Text, Scope]:
        if self.chance(0.75):
            return "", Scope()
        if self.chance(0.15):
            source = Source("(SELECT k::bigint, 0::bigint AS j FROM t0 UNION SELECT (SELECT max(k)"
                            " FROM t0 WHERE k < w.k), j + 1 FROM w WHERE j < 3)", 30,
                            {"k": BIGINT, "j": BIGINT})
            head = "WITH RECURSIVE w AS "
        else:
            source = self.shared_subquery()
            head = f"WITH w AS {self.pick('', 'MATERIALIZED ', 'MATERIALIZED ')}"
        return Sql(head, source.sql, " "), Scope(ctes=(replace(source, sql="w"),))

    def shared_subquery(self) -> Source:
        if len(self.shared) < 4:
            before = self.work
            source = self.derived_table(Scope(depth=2, calls=8))
            self.shared.append(replace(source, work=(self.work - before) // 8))
        return self.random.choice(self.shared)

    # Whole statements

    def finish(self, sql: Text, width: int) -> Query:
        """For a query whose columns are all exact, or follow from those before them."""
        if self.chance(0.5):
            return Query(sql)
        order = ", ".join(f"{n + 1}{self.pick('', ' DESC')}" for n in range(width))
        limit = optional(f" LIMIT {self.number()} + 1") if self.chance(0.4) else ""
        return Query(Sql(sql, f" ORDER BY {order}", limit), ordered=True)

    def plain_query(self) -> Query:
        head, scope = self.ctes()
        body, scope = self.from_where(scope)
        values = [self.exact_value(scope) for _ in range(self.pick(1, 2, 3))]
        if scope.has_room() and self.chance(0.6):
            values.append(Sql(self.pick(self.scalar_subquery, self.text_subquery)(scope),
                              simpler="0"))
        if self.chance(0.1):
            values.append(Sql(self.window(scope), simpler="0"))
        if self.chance(0.25):
            values.append(self.column(scope.own, lambda _: True))
            return Query(Sql(head, "SELECT ", joined(", ", values), body))
        return self.finish(Sql(head, "SELECT ", joined(", ", values), body), len(values))

    def grouped(self, head: Text, keys: list[Text], body: Text, scope: Scope) -> Query:
        aggregates = [Sql(self.any_aggregate(scope), simpler="count(*)")
                      for _ in range(self.pick(1, 2, 3))]
        positions = ", ".join(str(n + 1) for n in range(len(keys)))
        if keys and self.chance(0.06):
            return Query(Sql(head, "SELECT ", joined(", ", [*keys, *aggregates]), body,
                             f" GROUP BY ROLLUP ({positions})"))
        having = optional(" HAVING ", self.aggregate(scope), f" > {self.number()}")
        sql = Sql(head, "SELECT ", joined(", ", [*keys, *aggregates]), body,
                  f" GROUP BY {positions}" if keys else "", having if self.chance(0.2) else "")
        return self.finish(sql, len(keys)) if keys else Query(sql)

    def aggregate_query(self) -> Query:
        head, scope = self.ctes()
        body, scope = self.from_where(scope)
        keys = [self.exact_value(scope) for _ in range(self.pick(0, 1, 1, 2))]
        return self.grouped(head, keys, body, scope)

    def window_on(self, table: Table) -> str:
        """A range of the partitioning column that moves with the parameters."""
        if table.key == "k":
            return self.pick("f.k >= $1", "f.k BETWEEN $1 AND $1 + $2", "f.k IN ($1, $2, 3)",
                             "f.k < $2 + 2", "f.k = $1", "f.k IS NULL OR f.k > $1")
        start = self.pick(f"{day(self.random.randrange(30))}::date + $1", "current_date - 40 + $1",
                          f"{day(0)}::date + 7 * $1", f"{day(3)}::timestamp + $1 * interval '9h'")
        end = self.pick(f"{day(self.random.randrange(35, DAYS))}::date + $2", "current_date - $2")
        return self.pick(f"f.d >= {start}", f"f.d >= {start} AND f.d < {end}",
                         f"f.d > {start} AND f.d <= {end}", f"f.d BETWEEN {start} AND {end}",
                         f"f.d IN ({start}, {end})", f"f.d < {end}")

    def dashboard_query(self) -> Query:
        """An aggregate over a window of a partitioned table, perhaps joined to a small one."""
        table = self.random.choice([table for table in self.schema.tables if table.key])
        own = tuple((f"f.{name}", column) for name, column in table.columns.items())
        scope = Scope(own, calls=table.rows, depth=self.pick(3, 9, 9, 9))
        join: Text = ""
        if self.chance(0.35):
            dimension = self.pick(*self.schema.tables[:2])
            item, scope = self.enter(scope, Source(dimension.name, 3, dimension.columns))
            join = Sql(self.pick(" JOIN ", " JOIN ", " LEFT JOIN "), item, " ON ",
                       self.match(own, scope.own[len(own):]))
        filters = optional(" AND ", self.condition(scope)) if self.chance(0.3) else ""
        body = Sql(f" FROM {table.name} f", join, optional(
            " WHERE ", Sql(f"({self.window_on(table)})", simpler="true"), filters))
        unit = self.pick("day", "day", "week", "month")
        by_time = self.pick(f"date_trunc('{unit}', f.d)", f"f.d::{DATE.name}", f"f.{table.key}")
        other = self.column(scope.own, lambda column: column.exact and column is not TEXT)
        keys: list[Text] = list(self.pick((), (by_time,), (by_time,), (other,), (by_time, other)))
        return self.grouped("", keys, body, scope)

    def star_query(self) -> Query:
        """A join of which one side's filter moves with a parameter."""
        fact, dimension = self.pick(*self.schema.tables[2:]), self.pick(*self.schema.tables[:3])
        left, scope = self.enter(Scope(depth=9), Source(fact.name, fact.rows, fact.columns))
        own = scope.own
        right, both = self.enter(scope, Source(dimension.name, 1, dimension.columns))
        match = self.match(own, both.own[len(own):])
        moving = f" WHERE {own[0][0]} BETWEEN $1 * 9 AND $1 * 9 + 30 + $2"
        if self.chance(0.3):
            body = Sql(" FROM ", left, moving, self.pick(" AND", " AND NOT"),
                       " EXISTS (SELECT FROM ", right, f" WHERE {match})")
        else:
            body = Sql(" FROM ", left, self.pick(" JOIN ", " LEFT JOIN "), right, f" ON {match}",
                       moving)
            scope = both
        return self.grouped("", [self.exact_value(scope)], body, scope)

    def repetitive_query(self) -> Query:
        """Enough calls of a subquery to fill a budget, and to make a one-pass scan worthwhile."""
        head, scope = self.ctes()
        table = self.pick(*self.schema.tables[2:])
        item, scope = self.enter(scope, Source(table.name, table.rows, table.columns))
        row_id = scope.own[0][0]
        # Understating the calls admits the larger tables to the subquery.
        scope = replace(scope, calls=min(scope.calls, self.pick(20, 100)), depth=self.pick(2, 3, 3),
                        unique=self.pick("", row_id))
        rows = f" WHERE {row_id} <= {self.pick(40, 60, 120)} + $2"
        values: list[Text] = [self.column(scope.own, is_integer)]
        if self.chance(0.4):
            inner = self.derived_table(scope.nested())
            lateral, both = self.enter(scope, inner)
            values += [name for name, _ in both.own[len(scope.own):]]
            item = Sql(item, self.pick(" JOIN ", " LEFT JOIN "), lateral, " ON true")
        else:
            makers = (self.scalar_subquery, self.text_subquery, self.subquery_condition)
            values += [Sql(self.pick(*makers)(scope), simpler="0")
                       for _ in range(self.pick(1, 1, 2))]
        return Query(Sql(head, "SELECT ", joined(", ", values), " FROM ", item, optional(rows)))

    def query(self) -> Query:
        kinds = (self.plain_query, self.aggregate_query, self.dashboard_query, self.star_query,
                 self.repetitive_query)
        return self.random.choices(kinds, (6, 4, 4, 2, 4))[0]()

    def write(self) -> Query:
        """DML with subqueries, which returns what it did."""
        table = self.pick(*self.schema.tables[:3])
        target, scope = self.enter(Scope(), Source(table.name, table.rows, table.columns))
        body, inner = self.from_where(scope.nested())
        return Query(Sql(self.one_of(
            lambda: Sql("UPDATE ", target, " SET j = ", self.scalar_subquery(scope)),
            lambda: Sql("UPDATE ", target, " SET (k, j) = (SELECT ", self.aggregate(inner), ", ",
                        self.aggregate(inner), body, ")"),
            lambda: Sql("DELETE FROM ", target, " WHERE ", self.subquery_condition(scope)),
            lambda: Sql(f"INSERT INTO {table.name} (id, k, j) SELECT id, k, ",
                        self.scalar_subquery(scope), " FROM ", target),
        ), " RETURNING id, k, j"))
