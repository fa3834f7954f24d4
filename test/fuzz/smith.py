"""Runs sqlsmith's statements with the caches forced on, looking for crashes and internal errors.

Their answers depend on the plan and on chance, so they are not compared. Each runs twice, so that
the shared caches can hit, and without privileges, which keeps it from files and other connections.
"""
from __future__ import annotations

import re
import subprocess
from collections import Counter
from random import Random

import changes
import server
from player import REFERENCE_SETTINGS, is_broken, undone
from schema import ROLES, random_schema
from script import render
from server import Answer, Connection

STATEMENTS_PER_SCHEMA = 2500
RESTRAINTS = {**server.COMMON_SETTINGS, "role": ROLES[0], "statement_timeout": "200ms"}


def generate(seed: int, count: int) -> list[str]:
    """For the tables that are now in the database."""
    output = subprocess.run(
        ["sqlsmith", "--dry-run", "--exclude-catalog", f"--seed={seed}", f"--max-queries={count}",
         f"--target=dbname={server.DATABASE}"],
        check=True, capture_output=True, text=True).stdout
    # With a seed, the run without ptrc meets the same rows, and so the same errors.
    output = re.sub(r"tablesample \w+ \([\d.]+\)", r"\g<0> repeatable (1)", output)
    return output.split(";\n")[:-1]


def attempt_twice(connection: Connection, sql: str) -> Answer:
    answer = undone(connection, sql)
    return answer if answer.state else undone(connection, sql)


def breaks_without_ptrc(sql: str) -> bool:
    server.wait_until_up()
    with Connection({**RESTRAINTS, **REFERENCE_SETTINGS}) as connection:
        return is_broken(undone(connection, sql))


def check_schema(seed: int, count: int, pinned: dict[str, str], tally: Counter[str]) -> int:
    """Returns the number of faults, having stopped at the first."""
    random = Random(seed)
    server.reset()
    server.administer(*(render(sql, frozenset()) for sql in random_schema(random)[1]))
    statements = generate(seed, count)
    while statements:
        settings = {name: random.choice(values) for name, values in changes.BUDGETS.items()}
        settings = {**RESTRAINTS, **changes.FORCED_ON, **settings, **pinned}
        with Connection(settings) as connection:
            for _ in range(min(100, len(statements))):
                sql = statements.pop()
                answer = attempt_twice(connection, sql)
                tally["statements"] += 1
                tally["valid statements"] += not answer.state
                if not is_broken(answer):
                    continue
                if breaks_without_ptrc(sql):
                    break
                print(f"FAULT with --seed {seed}: {answer.message}\n-- {settings}\n{sql};")
                return 1
    return 0
