"""Cuts a failing case down to a small one that fails in the same way, and prints it."""
from __future__ import annotations

import time
from collections import Counter
from dataclasses import replace

from player import Fault, play, through_cursor, with_arguments
from script import Action, Case, possible_cuts, render
from server import COMMON_SETTINGS


class Shrinker:
    def __init__(self, case: Case, fault: Fault, seconds: float) -> None:
        self.case = replace(case, steps=case.steps[:fault.step + 1])
        self.fault = fault
        self.deadline = time.monotonic() + seconds

    def adopt(self, case: Case) -> bool:
        """Goes on with `case` if it still fails."""
        if time.monotonic() > self.deadline or case == self.case:
            return False
        fault = play(case, Counter())
        if fault is None or fault.kind != self.fault.kind:
            return False
        self.case, self.fault = replace(case, steps=case.steps[:fault.step + 1]), fault
        return True

    def drop_other_queries(self) -> None:
        last = self.case.steps[-1]
        effects = [step for step in self.case.steps if step.action in (Action.RUN, Action.SET)]
        if not self.adopt(replace(self.case, steps=(*effects, last))):
            self.adopt(replace(self.case, steps=tuple(
                step for step in self.case.steps if step in effects or step.sql is last.sql)))

    def drop_steps(self) -> None:
        size = len(self.case.steps) // 2
        while size > 0:
            end = len(self.case.steps) - 1
            while end > 0:
                steps, start = self.case.steps, max(end - size, 0)
                self.adopt(replace(self.case, steps=steps[:start] + steps[end:]))
                end = min(start, len(self.case.steps) - 1)
            size //= 2

    def simplify_steps(self) -> None:
        self.adopt(replace(self.case, steps=tuple(
            replace(step, connection=0) for step in self.case.steps)))
        self.adopt(replace(self.case, steps=tuple(
            replace(step, action=Action.QUERY) if step.action in (Action.PREPARED, Action.EXPLAIN)
            else step for step in self.case.steps)))

    def cut_sql(self) -> None:
        tried = set()
        while piece := next((piece for step in reversed(self.case.steps)
                             for piece in possible_cuts(step.sql, self.case.cuts)
                             if piece not in tried), None):
            tried.add(piece)
            self.adopt(replace(self.case, cuts=self.case.cuts | {piece}))

    def shrink(self) -> None:
        self.drop_other_queries()
        for _ in range(2):
            self.drop_steps()
            self.simplify_steps()
            self.cut_sql()


def as_script(case: Case) -> str:
    """For psql, if the case needs only one connection."""
    settings = {**COMMON_SETTINGS, **case.settings}
    lines = ["-- In every connection:",
             " ".join(f"SET {name} = '{value}';" for name, value in settings.items())]
    connection = 0
    prepared: dict[tuple[int, str], str] = {}
    for step in case.steps:
        if step.connection != connection:
            connection = step.connection
            lines.append(f"-- Connection {connection}:")
        template = render(step.sql, case.cuts)
        sql = with_arguments(template, step.arguments) if step.arguments else template
        if step.action == Action.PREPARED:
            if (connection, template) not in prepared:
                prepared[connection, template] = f"q{len(prepared)}"
                lines.append(f"PREPARE {prepared[connection, template]} (int, int) AS {template};")
            sql = f"EXECUTE {prepared[connection, template]} {step.arguments}"
        elif step.action == Action.EXPLAIN:
            lines.append(f"EXPLAIN (ANALYZE, VERBOSE) {sql};")
        elif step.action == Action.CURSOR:
            sql = f"BEGIN; {through_cursor(sql, step)}; ROLLBACK"
        elif step.action == Action.WRITE:
            sql = f"BEGIN; {sql}; ROLLBACK"
        lines.append(f"{sql};")
    return "\n".join(lines)


def report(case: Case, fault: Fault, seconds: float) -> str:
    shrinker = Shrinker(case, fault, seconds)
    shrinker.shrink()
    detail = "".join(f"\n-- {line}" for line in shrinker.fault.detail.splitlines())
    return as_script(shrinker.case) + detail
