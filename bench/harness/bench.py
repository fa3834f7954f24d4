"""The register of workloads, and the object that each is handed."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from . import peers, timing
from .postgres import Database, Server, Settings
from .results import Result, Target
from .system import ROOT, progress, say, shell
from .timing import Contender, Samples

Workload = Callable[["Bench"], None]

WORKLOADS: dict[str, Workload] = {}


def workload(function: Workload) -> Workload:
    """Registers the function under the name MODULE.FUNCTION."""
    WORKLOADS[f"{function.__module__.rpartition('.')[2]}.{function.__name__}"] = function
    return function


class Bench:
    def __init__(self, scale: float, cut_off: float, effort: float, data: Path):
        self.scale = scale
        self.cut_off = cut_off
        self.effort = effort
        self._data = data
        self._scratch = Path(os.environ["SCRATCH"])
        self._servers: dict[str, Server] = {}
        self._cleanup = ExitStack()
        self._workload = ""
        self._results: list[Result] = []

    def run(self, name: str) -> list[Result]:
        self._workload, self._results = name, []
        with self._cleanup:
            WORKLOADS[name](self)
        return self._results

    def close(self) -> None:
        for server in self._servers.values():
            server.stop()

    def scaled(self, count: int) -> int:
        """A row count that is given for scale 1."""
        return max(1, round(count * self.scale))

    def server(self, settings: Settings | None = None, name: str = "ptrc") -> Server:
        """A running server that preloads ptrc. Each name is a cluster of its own."""
        if name not in self._servers:
            if os.access(self._data / name / "data/postmaster.pid", os.F_OK):
                shell("stop_cluster", self._data / name)
            self._servers[name] = Server(self._data / name, self.scale, self._cleanup)
        self._servers[name].start({"shared_preload_libraries": "ptrc", **(settings or {})})
        return self._servers[name]

    def stock_server(self, name: str) -> Server:
        """A running server without ptrc."""
        return self.server({"shared_preload_libraries": ""}, name)

    def tpch(self, scale: float | None = None) -> Database:
        """The TPC-H-shaped tables, with the usual indexes. Workloads must not change them."""
        def load(database: Database) -> None:
            database.client("psql", "-Xq", "-v", f"scale={scale or self.scale:f}",
                            "-f", ROOT / "bench/tpch/generate.sql",
                            "-f", ROOT / "bench/tpch/indexes.sql",
                            settings={"maintenance_work_mem": "512MB"})

        return self.server().database("tpch", load, scale)

    def mariadb(self) -> peers.MariaDB:
        return self._cleanup.enter_context(peers.mariadb(self._scratch / "mariadb"))

    def pgpool(self, backend: Database) -> Database:
        return self._cleanup.enter_context(peers.pgpool(self._scratch / "pgpool", backend))

    def race(self, *contenders: Contender, check: bool = True, rounds: int = 21,
             seconds: float = 4, warm_up: bool = True,
             threshold: float | None = None) -> list[Samples]:
        """Times the contenders in turn; with `check`, their answers must agree in every round.

        Rounds are numbered from 1. Round 0 is the warm-up, and does not count.
        """
        return self.alternate(*timing.stopwatches(contenders, check), rounds=rounds,
                              seconds=seconds, warm_up=warm_up, threshold=threshold)

    def alternate(self, *measures: Callable[[int], float], unit: str = "ms", rounds: int = 21,
                  seconds: float = 4, warm_up: bool = True,
                  threshold: float | None = None) -> list[Samples]:
        """Like race(), for functions that take their own measurement."""
        with progress("measuring"):
            return timing.alternate(measures, rounds, seconds * self.effort, unit, warm_up,
                                    threshold)

    def report(self, title: str, ours: Samples, beside: str, theirs: Samples,
               target: Target | None = None, note: str = "") -> float:
        """Adds a row to the table, and returns ours / theirs."""
        ratio = timing.ratio(ours, theirs)
        self._add(Result(self._workload, title, ours, beside, theirs, ratio,
                         target or Target("at most", None), note))
        return ratio

    def report_ratio(self, title: str, beside: str, ratio: float, target: Target,
                     note: str = "") -> None:
        """Adds a row that is derived from other measurements."""
        self._add(Result(self._workload, title, None, beside, None, ratio, target, note))

    def _add(self, result: Result) -> None:
        self._results.append(result)
        say("  " + " | ".join(cell for cell in result.cells() if cell))
