"""Compares random queries, with every cache forced on under small budgets, against ptrc off.

Needs a throwaway server that preloads ptrc, named by PGHOST and the other libpq variables, and a
superuser. Creates and drops the database ptrc_fuzz and two roles, and flushes the shared caches.
"""
from __future__ import annotations

import argparse
import os
import shutil
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from random import Random

import server
import smith
from cases import random_case
from hints import hinted_query
from player import PER_QUERY_NODES, play
from shrink import report

LAYERS = ("partial", "result", "subresult", "join", "partition")
ENOUGH_FOR_HITS = 3000  # queries, after which a cache that never hit counts as a fault


def assignment(text: str) -> tuple[str, str]:
    name, value = text.split("=", 1)
    return name, value


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, help="stop after this long (default: 60)")
    parser.add_argument("--queries", type=int, help="stop after this many comparisons")
    parser.add_argument("--seed", type=int, default=1, help="of the first case (default: 1)")
    parser.add_argument("--set", type=assignment, action="append", default=[], metavar="NAME=VALUE",
                        help="pin a setting in the connections under test")
    parser.add_argument("--hints", type=int, default=500, metavar="N",
                        help="statements for the hint scanner (default: 500)")
    parser.add_argument("--sqlsmith", type=int, metavar="N",
                        help="instead, run this many of sqlsmith's statements")
    parser.add_argument("--faults", type=int, default=1, metavar="N",
                        help="stop after this many (default: 1)")
    parser.add_argument("--shrink-seconds", type=float, default=120, metavar="SECONDS",
                        help="time for cutting down each fault's case (default: 120)")
    arguments = parser.parse_args()
    if "PGHOST" not in os.environ:
        parser.error("PGHOST must name a throwaway server; try: scripts/server run test/fuzz/run")
    if arguments.sqlsmith and not shutil.which("sqlsmith"):
        parser.error("sqlsmith is not installed; on Debian: apt-get install sqlsmith")
    if arguments.seconds is None:
        arguments.seconds = 60 if arguments.queries is None else float("inf")
    return arguments


def layer_counts() -> Counter[str]:
    rows = server.administer("SELECT layer, hits, misses FROM ptrc.stats")
    return Counter({f"{layer} {name}": int(value) for layer, *values in rows
                    for name, value in zip(("hits", "misses"), values)})


@contextmanager
def counting_hits(tally: Counter[str]) -> Iterator[None]:
    before = layer_counts()
    yield
    tally.update(layer_counts() - before)


def check_hints(seed: int, statements: int) -> int:
    """Whether each statement is stored must follow its hint, or else the switch."""
    server.reset()
    server.administer("CREATE TABLE t0 AS SELECT 1 AS id")
    random = Random(seed)
    stores = "SELECT /*+ NO_RESULT_CACHE */ stores FROM ptrc.stats WHERE layer = 'result'"
    with server.Connection({"ptrc.min_execution_time": "0"}) as connection:
        for number in range(statements):
            sql, wish = hinted_query(random, number)
            switch = random.random() < 0.5
            before = connection.require(f"SET ptrc.result_cache_enabled = {switch}; {stores}")
            answer = connection.attempt(sql)
            stored = connection.attempt(stores).rows != before
            right = not answer.state and answer.rows[0][0] == str(number + 1)
            if not right or stored != (switch if wish is None else wish):
                print(f"FAULT in hints: switch {switch}, stored {stored}, {answer}\n{sql}")
                return 1
    print(f"{statements} hinted statements")
    return 0


def check_cases(arguments: argparse.Namespace, tally: Counter[str]) -> int:
    start = shown = time.monotonic()
    faults = 0
    for seed in count(arguments.seed):
        case = random_case(seed, dict(arguments.set))
        with counting_hits(tally):
            fault = play(case, tally)
        tally["cases"] += 1
        if fault is not None:
            faults += 1
            print(f"FAULT with --seed {seed}, after {tally['queries']} queries: {fault.kind}",
                  flush=True)
            print(report(case, fault, arguments.shrink_seconds), flush=True)
        now = time.monotonic()
        if now - shown > 30:
            shown = now
            print(f"{now - start:.0f} s: {tally['queries']} queries, seed {seed}", flush=True)
        enough = arguments.queries is not None and tally["queries"] >= arguments.queries
        if enough or faults >= arguments.faults or now - start > arguments.seconds:
            break
    return faults


def print_layers(tally: Counter[str]) -> None:
    for layer in LAYERS:
        print(f"  {layer:22}{tally[f'{layer} hits']:10} hits{tally[f'{layer} misses']:10} misses")


def summarize(tally: Counter[str]) -> None:
    print(f"{tally['queries']} queries in {tally['cases']} cases: {tally['with rows']} returned"
          f" rows, {tally['errors']} fail without ptrc too; {tally['skipped']} more were blocked"
          " or too slow")
    print_layers(tally)
    print(f"{tally['explained']} of them were explained, with {tally['parallel plans']} parallel"
          " plans:")
    for node in PER_QUERY_NODES:
        states = ", ".join(f"{tally[f'{node} {state}']} {state}"
                           for state in ("memory", "lru", "disk", "disabled"))
        print(f"  {node:22}{tally[f'{node} hits']:10} hits{tally[f'{node} misses']:10} misses;"
              f" nodes that hit ended as {states}")


def check_coverage(tally: Counter[str]) -> int:
    """A run in which a cache never hit has proved nothing about it."""
    idle = [name for name in (*LAYERS, *PER_QUERY_NODES) if tally[f"{name} hits"] == 0]
    for name in idle:
        print(f"FAULT: no hits in {name}")
    return len(idle)


def run_differential(arguments: argparse.Namespace) -> int:
    tally: Counter[str] = Counter()
    faults = check_hints(arguments.seed, arguments.hints) if arguments.hints else 0
    faults += check_cases(arguments, tally)
    summarize(tally)
    if tally["queries"] >= ENOUGH_FOR_HITS and not arguments.set:
        faults += check_coverage(tally)
    return faults


def run_sqlsmith(arguments: argparse.Namespace) -> int:
    tally: Counter[str] = Counter()
    faults = 0
    for seed in count(arguments.seed):
        batch = min(arguments.sqlsmith - tally["statements"], smith.STATEMENTS_PER_SCHEMA)
        if batch <= 0 or faults >= arguments.faults:
            break
        with counting_hits(tally):
            faults += smith.check_schema(seed, batch, dict(arguments.set), tally)
        print(f"{tally['statements']} statements, of which {tally['valid statements']} succeeded",
              flush=True)
    print_layers(tally)
    return faults


def main() -> int:
    arguments = parse_arguments()
    server.set_up()
    try:
        faults = run_sqlsmith(arguments) if arguments.sqlsmith else run_differential(arguments)
    finally:
        server.tear_down()
    print(f"{faults} faults")
    return 1 if faults else 0
