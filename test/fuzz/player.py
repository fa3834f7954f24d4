"""Plays a case, and compares each answer with the one given with every cache off.

That answer comes from a twin connection, so that the one under test keeps its plans and whatever
else it remembers. Inside a transaction block, which a twin cannot see into, it comes from the same
connection in a savepoint.
"""
from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import server
from changes import SWITCHES
from script import Action, Case, Step, render
from server import Answer, Connection

REFERENCE_SETTINGS = {**{switch: "off" for switch in SWITCHES}, "jit": "off",
                      "statement_timeout": "200ms"}
AS_REFERENCE = "".join(f"SET LOCAL {name} = '{value}'; "
                       for name, value in REFERENCE_SETTINGS.items())
TIMEOUT, LOCK_TIMEOUT, DENIED = "57014", "55P03", "42501"
# What EXPLAIN calls their hits and misses.
PER_QUERY_NODES = {"Partial Result Cache": ("Cache Hits", "Cache Misses"),
                   "One-Pass Scan": ("Probes", "Plain Scans")}


@dataclass(frozen=True)
class Fault:
    step: int
    kind: str
    detail: str


def with_arguments(sql: str, arguments: tuple[int, ...]) -> str:
    return re.sub(r"\$([12])", lambda match: str(arguments[int(match[1]) - 1]), sql)


def through_cursor(sql: str, step: Step) -> str:
    scroll = "SCROLL " if "BACKWARD" in step.fetches or "ABSOLUTE" in step.fetches else ""
    return f"DECLARE c {scroll}CURSOR FOR {sql}\n; {step.fetches}"


def is_broken(answer: Answer) -> bool:
    return answer.state == server.CONNECTION_LOST or answer.state.startswith("XX")


def describe(answer: Answer, other: Answer) -> str:
    if answer.state:
        return f"{answer.state} {answer.message}"
    only_here = list((Counter(answer.rows) - Counter(other.rows)).elements())
    shown = f"of them only here {only_here[:4]}" if only_here else f"starting {answer.rows[:4]}"
    calls = f"{answer.ticks} volatile calls, " if answer.ticks != other.ticks else ""
    return f"{calls}{len(answer.rows)} rows, {shown}"[:500]


def difference(cached: Answer, reference: Answer, step: Step) -> str:
    """The kind of fault, if any."""
    if cached.state == server.CONNECTION_LOST:
        return "crash"
    if reference.state == DENIED:
        return "" if cached.state else "privileges not checked"
    if reference.state or cached.state == LOCK_TIMEOUT:
        # Which rows an expression meets before the query ends is up to the plan.
        return "internal error" if is_broken(cached) and not is_broken(reference) else ""
    if cached.state:
        return f"error {cached.state}"
    if Counter(cached.rows) != Counter(reference.rows):
        return "wrong rows"
    if step.ordered and cached.rows != reference.rows:
        return "wrong order"
    # A prepared statement's plan need not be the reference's.
    same_calls = cached.ticks == reference.ticks or step.action == Action.PREPARED
    return "" if same_calls else "volatile function skipped or repeated"


def plan_nodes(node: dict[str, Any]) -> Iterator[dict[str, Any]]:
    yield node
    for child in node.get("Plans", ()):
        yield from plan_nodes(child)


def undone(connection: Connection, sql: str) -> Answer:
    nested = connection.in_transaction()
    answer = connection.attempt(("SAVEPOINT undone; " if nested else "BEGIN; ") + sql)
    undo = "ROLLBACK TO undone; RELEASE undone" if nested else "ROLLBACK"
    # The reference's short timeout can strike this statement too.
    while connection.attempt(undo).state == TIMEOUT:
        pass
    return answer


class Client:
    """A connection under test, and its twin."""

    def __init__(self, settings: dict[str, str], tally: Counter[str]) -> None:
        self.tally = tally
        self.own = Connection({**server.COMMON_SETTINGS, **settings, "statement_timeout": "30s"})
        self.twin = Connection({**server.COMMON_SETTINGS, **REFERENCE_SETTINGS})
        self.too_slow: set[str] = set()
        self.prepared: dict[str, str] = {}
        self.references: dict[str, Answer] = {}  # since anything last changed

    def close(self) -> None:
        self.own.close()
        self.twin.close()

    def run(self, sql: str) -> Answer:
        answer = self.own.attempt(sql)
        if answer.state and not is_broken(answer) and self.own.in_transaction():
            self.own.attempt("ROLLBACK")
            self.references.clear()
        return answer

    def set(self, sql: str) -> None:
        # In a block it could be rolled back, and the twin would not follow.
        if not self.own.in_transaction():
            self.own.attempt(sql)
            while self.twin.attempt(sql).state == TIMEOUT:
                pass

    def reference(self, sql: str, action: Action) -> Answer:
        # A hint would turn the result cache back on.
        sql = sql.replace("/*+", "/* ")
        if self.own.in_transaction():
            return undone(self.own, AS_REFERENCE + sql)
        if action in (Action.WRITE, Action.CURSOR):
            return undone(self.twin, sql)
        return self.twin.attempt(sql)

    def generic_reference(self, template: str, arguments: tuple[int, ...]) -> Answer:
        """A generic plan may order the conditions differently, and so meet an error."""
        answer = undone(self.twin, "SET LOCAL plan_cache_mode = force_generic_plan; "
                        f"PREPARE generic (int, int) AS {template.replace('/*+', '/* ')}\n; "
                        f"EXECUTE generic {arguments}")
        while self.twin.attempt("DEALLOCATE ALL").state == TIMEOUT:
            pass
        return answer

    def execute_prepared(self, template: str, arguments: tuple[int, ...]) -> Answer:
        if template not in self.prepared:
            name = f"q{len(self.prepared)}"
            answer = self.run(f"PREPARE {name} (int, int) AS {template}")
            if answer.state:
                return answer
            self.prepared[template] = name
        return self.run(f"EXECUTE {self.prepared[template]} {arguments}")

    def explain(self, sql: str) -> Answer:
        answer = self.run(f"EXPLAIN (ANALYZE, VERBOSE, TIMING OFF, FORMAT JSON) {sql}")
        if answer.state:
            return answer
        self.tally["explained"] += 1
        for node in plan_nodes(json.loads(answer.rows[0][0])[0]["Plan"]):
            self.tally["parallel plans"] += node.get("Workers Launched", 0) > 0
            if (name := node.get("Custom Plan Provider")) in PER_QUERY_NODES:
                hits, misses = PER_QUERY_NODES[name]
                self.tally[f"{name} hits"] += node[hits]
                self.tally[f"{name} misses"] += node[misses]
                self.tally[f"{name} {node.get('Cache State')}"] += node[hits] > 0
        return self.run(sql)

    def compare(self, step: Step, template: str) -> tuple[Answer, Answer] | None:
        """The cached answer and the reference, unless the latter took too long."""
        if template in self.too_slow:
            return None
        sql = with_arguments(template, step.arguments)
        if step.action == Action.CURSOR:
            sql = through_cursor(sql, step)
        if sql not in self.references:
            self.references[sql] = self.reference(sql, step.action)
        reference = self.references[sql]
        if reference.state == TIMEOUT:
            self.too_slow.add(template)
        if reference.state in (TIMEOUT, LOCK_TIMEOUT):
            return None
        if step.action in (Action.WRITE, Action.CURSOR):
            return undone(self.own, sql), reference
        if step.action == Action.PREPARED:
            cached = self.execute_prepared(template, step.arguments)
            if cached.state and not reference.state:
                generic = self.generic_reference(template, step.arguments)
                return cached, generic if generic.state == cached.state else reference
            return cached, reference
        return self.explain(sql) if step.action == Action.EXPLAIN else self.run(sql), reference

    def play(self, number: int, step: Step, sql: str) -> Fault | None:
        if step.action == Action.SET:
            self.set(sql)
            return None
        if step.action == Action.RUN:
            answer = self.run(sql)
            return Fault(number, "broken statement", answer.message) if is_broken(answer) else None
        answers = self.compare(step, sql)
        if answers is None:
            self.tally["skipped"] += 1
            return None
        cached, reference = answers
        self.tally["queries"] += 1
        self.tally["errors"] += bool(reference.state)
        self.tally["with rows"] += bool(reference.rows)
        if kind := difference(cached, reference, step):
            return Fault(number, kind, f"with ptrc: {describe(cached, reference)}\n"
                                       f"without:   {describe(reference, cached)}")
        return None


def play(case: Case, tally: Counter[str]) -> Fault | None:
    """From an empty schema, up to the first fault."""
    server.reset()
    clients: dict[int, Client] = {}
    try:
        for number, step in enumerate(case.steps):
            if step.connection not in clients:
                clients[step.connection] = Client(case.settings, tally)
            if step.action in (Action.RUN, Action.SET):
                for client in clients.values():
                    client.references.clear()
            if fault := clients[step.connection].play(number, step, render(step.sql, case.cuts)):
                return fault
        return None
    finally:
        for client in clients.values():
            client.close()
