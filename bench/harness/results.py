"""Measured figures, their targets, and the file that holds them."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Literal

from .timing import Samples


@dataclass
class Target:
    """A bound on ours / theirs; for "faster", on theirs / ours."""

    kind: Literal["at most", "at least", "faster"]
    bound: float | None

    def is_met(self, ratio: float) -> bool:
        if self.bound is None:
            return True
        if self.kind == "faster":
            return 1 / ratio >= self.bound
        return ratio <= self.bound if self.kind == "at most" else ratio >= self.bound

    def __str__(self) -> str:
        if self.bound is None:
            return ""
        if self.kind == "faster":
            return f"at least {self.bound:g}x faster"
        return f"{self.kind} {self.bound:g}x"


def at_most(bound: float) -> Target:
    return Target("at most", bound)


def at_least(bound: float) -> Target:
    return Target("at least", bound)


def faster_by(bound: float | None = None) -> Target:
    return Target("faster", bound)


def figure(value: float) -> str:
    """About three significant digits, and no exponent."""
    return f"{value:,.{0 if value >= 100 else 1 if value >= 10 else 2 if value >= 0.1 else 3}f}"


def amount(samples: Samples | None) -> str:
    if samples is None:
        return ""
    if samples.cut_off:
        return f"over {samples.median / 1000:g} s"
    return f"{figure(samples.median)} {samples.unit}"


@dataclass
class Result:
    workload: str
    title: str
    ours: Samples | None
    beside: str
    theirs: Samples | None
    ratio: float
    target: Target
    note: str

    @property
    def is_met(self) -> bool:
        if self.ours is not None and self.ours.cut_off:
            return False
        return self.target.is_met(self.ratio)

    def cells(self) -> list[str]:
        """The values of COLUMNS."""
        bounded = self.theirs is not None and self.theirs.cut_off
        if self.ours is not None and self.ours.cut_off:
            outcome = "unknown"
        elif self.target.kind == "faster":
            outcome = f"{'over ' if bounded else ''}{figure(1 / self.ratio)}x faster"
        else:
            outcome = f"{'under ' if bounded else ''}{figure(self.ratio)}x"
        verdict = "" if self.target.bound is None else ": met" if self.is_met else ": **missed**"
        return [self.title + (f" ({self.note})" if self.note else ""), amount(self.ours),
                self.beside, amount(self.theirs), outcome, f"{self.target}{verdict}"]


COLUMNS = ["Workload", "ptrc", "Beside", "Which takes", "Ratio", "Target"]


@dataclass
class Run:
    """Results that were measured under the same conditions."""

    conditions: dict[str, str]
    results: list[Result] = field(default_factory=list)

    def replace(self, workload: str, results: list[Result]) -> None:
        names = [result.workload for result in self.results]
        place = names.index(workload) if workload in names else len(names)
        self.results = [result for result in self.results if result.workload != workload]
        self.results[place:place] = results

    def save(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self), indent=1) + "\n")

    @staticmethod
    def load(path: Path) -> "Run":
        saved = json.loads(path.read_text())
        run = Run(saved["conditions"])
        for row in saved["results"]:
            for side in "ours", "theirs":
                row[side] = row[side] and Samples(**row[side])
            row["target"] = Target(**row["target"])
            run.results.append(Result(**row))
        return run
