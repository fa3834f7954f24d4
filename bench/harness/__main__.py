"""Measures ptrc beside its peers on throwaway servers, and checks that the answers agree."""

import argparse
import importlib
import math
import os
import platform
import re
import signal
import sys
from contextlib import closing
from pathlib import Path

import psycopg2

from .bench import WORKLOADS, Bench
from .publish import publish, table
from .results import Result, Run
from .system import ROOT, Failure, Skip, output_of, say


def positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise ValueError(text)
    return float(text)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help="a workload or a cache, as in --list (all)")
    add("--scale", type=positive, default=1, help="size of the data; 1 is TPC-H scale 1 (1)")
    add("--cut-off", type=positive, default=10, metavar="SECONDS",
        help="when to stop a slow run without ptrc (10)")
    add("--effort", type=positive, default=1, help="multiplies the time spent on repeats (1)")
    add("--keep", type=Path, metavar="DIR", help="keep the loaded data in DIR, and reuse it")
    add("--results", type=Path, metavar="FILE", default=Path(os.environ["OUTPUT"]) / "bench.json",
        help="where results go; others in it stay if conditions are the same (build/bench.json)")
    add("--list", action="store_true", help="list the workloads")
    add("--publish", action="store_true",
        help="measure nothing; write the results file into docs/performance.md")
    return parser.parse_args()


def choose(names: list[str]) -> list[str]:
    for module in sorted((ROOT / "bench/workloads").glob("[a-z]*.py")):
        importlib.import_module(f"workloads.{module.stem}")
    aliases = {full: {full, *full.split(".")} for full in WORKLOADS}
    for name in names:
        if not any(name in known for known in aliases.values()):
            raise Failure(f'no workload is named "{name}"; see bench/run --list')
    return [full for full, known in aliases.items() if not names or known.intersection(names)]


def conditions(scale: float) -> dict[str, str]:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2 ** 30
    return {
        "Command": f"`bench/run --scale {scale:g}`",
        "Server": output_of([os.environ["PG_CONFIG"], "--version"]).strip(),
        "Machine": f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
                   f"{memory:.0f} GiB",
    }


def measure(names: list[str], options: argparse.Namespace) -> bool:
    run = Run(conditions(options.scale))
    if options.results.exists() and Run.load(options.results).conditions == run.conditions:
        run = Run.load(options.results)
    data = (options.keep or Path(os.environ["SCRATCH"])).resolve()
    data.mkdir(parents=True, exist_ok=True)
    results: list[Result] = []
    problems: dict[str, list[str]] = {"failed": [], "skipped": []}
    with closing(Bench(options.scale, options.cut_off, options.effort, data)) as bench:
        for number, name in enumerate(names, 1):
            say(f"[{number}/{len(names)}] {name}")
            measured = []
            try:
                measured = bench.run(name)
            except (Failure, Skip, psycopg2.Error) as error:
                outcome = "skipped" if isinstance(error, Skip) else "failed"
                say(f"  {outcome}: {error}")
                problems[outcome].append(name)
            results += measured
            run.replace(name, measured)
            run.save(options.results)
    print("\n" + table(results))
    met = [result.is_met for result in results if result.target.bound is not None]
    print(f"{sum(met)} of {len(met)} targets met. Results are in {options.results}")
    for outcome, which in problems.items():
        if which:
            print(f"{outcome.capitalize()}: {', '.join(which)}")
    return not problems["failed"]


def main() -> int:
    options = parse_arguments()
    for number in signal.SIGTERM, signal.SIGHUP:
        signal.signal(number, signal.default_int_handler)
    try:
        names = choose(options.names)
        if options.list:
            for name in names:
                print(f"{name:32}{(WORKLOADS[name].__doc__ or ' ').splitlines()[0]}")
        elif options.publish:
            publish(Run.load(options.results))
        elif not measure(names, options):
            return 1
    except (Failure, OSError) as error:
        say(f"bench/run: {error}")
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
