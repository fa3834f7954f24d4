"""Turns a seed into a case: a schema, then queries that recur between changes."""
from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from random import Random

import changes
from hints import with_comments
from queries import Generator, Query
from schema import Table, random_schema
from script import Action, Case, Step, render

CONNECTIONS = 3
ROUNDS = 450
LIGHT_WORK = 2500  # a query above this runs once or twice, and does not recur
FETCHES = ("FETCH 1 c", "FETCH 3 c", "MOVE 2 c; FETCH ALL c", "MOVE 4 c; FETCH BACKWARD 3 c",
           "MOVE ALL c; FETCH BACKWARD ALL c", "MOVE 2 c; MOVE ABSOLUTE 0 c; FETCH ALL c")


class Author:
    def __init__(self, seed: int, pinned: dict[str, str]) -> None:
        self.random = Random(seed)
        self.cache_settings = {name: (pinned[name],) if name in pinned else values
                               for name, values in changes.CACHE_SETTINGS.items()}
        self.schema, self.setup = random_schema(self.random)
        self.generator = Generator(self.random, self.schema)
        self.recent: list[Query] = []
        self.open: set[int] = set()  # connections in a transaction block
        self.prepared = False

    def steps(self) -> Iterator[Step]:
        for statement in self.setup:
            yield Step(0, Action.RUN, statement)
        for connection in range(CONNECTIONS):
            for name in (*changes.BUDGETS, *self.random.sample(list(self.cache_settings), 6)):
                yield Step(connection, Action.RUN,
                           changes.setting(self.random, self.cache_settings, name))
        weights: dict[Callable[[int], Iterator[Step]], float] = {
            self.query: 44, self.query_around_change: 18, self.new_repetitive_query: 22,
            self.parallel_queries: 1, self.compiled_query: 0.05, self.checked_write: 3,
            self.write: 4, self.ddl: 2, self.cache_setting: 6, self.server_setting: 5,
            self.boundary: 8}
        for _ in range(ROUNDS):
            connection = self.random.randrange(CONNECTIONS)
            yield from self.random.choices([*weights], [*weights.values()])[0](connection)

    def arguments(self) -> tuple[int, int]:
        return self.random.choice((1, 1, 1, 2, 0, 5)), self.random.choice((3, 3, 3, 3, 4))

    def choose_query(self) -> tuple[Query, int]:
        """And how often to run it in a row."""
        while not self.recent or self.random.random() < 0.25:
            before = self.generator.work
            query = self.generator.query()
            if self.generator.work - before <= LIGHT_WORK:
                self.recent = [*self.recent[-5:], query]
            elif self.random.random() < 0.6:
                return query, self.random.choice((1, 1, 2))
        return self.random.choice(self.recent), self.random.choice((1, 2, 3, 4))

    def run(self, connection: int, query: Query, arguments: tuple[int, int]) -> Step:
        actions = [Action.QUERY] * 6 + [Action.PREPARED] * 4 + [Action.EXPLAIN]
        if query.ordered:
            actions.append(Action.CURSOR)
        return Step(connection, self.random.choice(actions), query.sql, arguments, query.ordered,
                    self.random.choice(FETCHES))

    def query(self, connection: int) -> Iterator[Step]:
        query, runs = self.choose_query()
        if self.random.random() < 0.05:
            query = replace(query, sql=with_comments(self.random, query.sql))
        for _ in range(runs):
            yield self.run(connection, query, self.arguments())

    def query_around_change(self, connection: int) -> Iterator[Step]:
        """By chance alone, a change would seldom fall between a fill and a hit of its entry."""
        query, _ = self.choose_query()
        arguments = self.arguments()
        words = set(re.findall(r"\w+", render(query.sql, frozenset())))
        tables = [table for table in self.schema.tables if table.name in words]
        other = self.random.randrange(CONNECTIONS)
        yield self.run(connection, query, arguments)
        yield from self.random.choice((
            lambda: self.write(other, tables), lambda: self.write(other, tables),
            lambda: self.ddl(other, tables), lambda: self.server_setting(connection)))()
        yield self.run(connection, query, arguments)

    def new_repetitive_query(self, connection: int) -> Iterator[Step]:
        """The per-query cache learns more from many queries than from many runs of one."""
        query = self.generator.repetitive_query()
        for _ in range(self.random.choice((1, 1, 2))):
            yield self.run(connection, query, self.arguments())

    def parallel_queries(self, connection: int) -> Iterator[Step]:
        """Only in short spells, because starting workers takes longer than the queries."""
        if connection in self.open:
            return
        yield Step(connection, Action.SET, changes.PARALLEL)
        yield from self.query(connection)
        yield from self.random.choice((self.query, self.new_repetitive_query))(connection)
        yield Step(connection, Action.SET, changes.SERIAL)

    def compiled_query(self, connection: int) -> Iterator[Step]:
        yield Step(connection, Action.RUN, changes.COMPILED)
        yield self.run(connection, self.generator.repetitive_query(), self.arguments())
        yield Step(connection, Action.RUN, changes.INTERPRETED)

    def checked_write(self, connection: int) -> Iterator[Step]:
        yield Step(connection, Action.WRITE, self.generator.write().sql, self.arguments())

    def write(self, connection: int, tables: Sequence[Table] = ()) -> Iterator[Step]:
        table = self.random.choice(tables or self.schema.tables)
        yield Step(connection, Action.RUN, changes.write(self.random, table))

    def ddl(self, connection: int, tables: Sequence[Table] = ()) -> Iterator[Step]:
        connection = self.random.choice((0, connection))
        table = self.random.choice(tables or self.schema.tables)
        yield Step(connection, Action.RUN, changes.ddl(self.random, self.schema, table))

    def cache_setting(self, connection: int) -> Iterator[Step]:
        yield Step(connection, Action.RUN, changes.setting(self.random, self.cache_settings))

    def server_setting(self, connection: int) -> Iterator[Step]:
        # The first connection stays a superuser, so that its DDL succeeds.
        name = "role" if connection > 0 and self.random.random() < 0.25 else ""
        statement = changes.setting(self.random, changes.SERVER_SETTINGS, name)
        if connection > 0 or not statement.startswith("SET role"):
            yield Step(connection, Action.SET, statement)

    def boundary(self, connection: int) -> Iterator[Step]:
        if self.prepared and not self.open:
            self.prepared = False
            connection = 0
            verb = self.random.choice(("COMMIT", "COMMIT", "ROLLBACK"))
            statement = f"{verb} PREPARED 'ptrc_fuzz'"
        elif not self.open:
            self.open.add(connection)
            level = self.random.choice(("READ COMMITTED", "REPEATABLE READ"))
            statement = f"BEGIN ISOLATION LEVEL {level}"
        elif self.random.random() < 0.25:
            connection = min(self.open)
            statement = self.random.choice(("SAVEPOINT s", "SAVEPOINT s", "ROLLBACK TO s"))
        else:
            connection = self.open.pop()
            statement = self.random.choice(
                ("COMMIT", "COMMIT", "ROLLBACK", "PREPARE TRANSACTION 'ptrc_fuzz'"))
            self.prepared |= statement.startswith("PREPARE")
        yield Step(connection, Action.RUN, statement)


def random_case(seed: int, pinned: dict[str, str]) -> Case:
    """The caches' settings keep the values that `pinned` gives them."""
    return Case({**changes.FORCED_ON, **pinned}, tuple(Author(seed, pinned).steps()))
