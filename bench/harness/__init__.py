"""What a workload is written with. Each module of bench/workloads/ holds one cache's:

    @workload
    def scalar(bench: Bench) -> None:
        '''A scalar subquery beside the bare scan.'''
        session = bench.server().database("keys", load_keys).connect(SERIAL)
        cached, bare = bench.race(session.query(CACHED), session.query(BARE))
        bench.report("Scalar subquery", cached, "the bare scan", bare, at_most(3))
"""

from .bench import Bench, workload
from .postgres import SERIAL, Database, Server, Session, Settings, plan_nodes
from .results import Target, at_least, at_most, faster_by
from .system import ROOT, Failure, Skip
from .timing import Contender, Samples, ratio

__all__ = [
    "Bench", "Contender", "Database", "Failure", "ROOT", "SERIAL", "Samples", "Server", "Session",
    "Settings", "Skip", "Target", "at_least", "at_most", "faster_by", "plan_nodes", "ratio",
    "workload",
]
