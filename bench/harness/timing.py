"""Alternating measurements. Whatever else the machine does then falls on all sides alike."""

import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from .system import Failure

Rows = list[tuple[object, ...]]

FEWEST_ROUNDS = 3


class CutOff(Exception):
    """A run was stopped at its time limit."""

    def __init__(self, seconds: float):
        self.seconds = seconds


@dataclass
class Samples:
    """One value for each round. If cut off, the one value is a lower bound."""

    values: list[float] = field(default_factory=list)
    unit: str = "ms"
    cut_off: bool = False

    @property
    def median(self) -> float:
        return statistics.median(self.values)


def ratio(a: Samples, b: Samples) -> float:
    """The median of the ratios within each round."""
    if len(a.values) != len(b.values):
        return a.median / b.median
    return statistics.median(x / y for x, y in zip(a.values, b.values))


@dataclass
class Contender:
    """Both functions are given the round's number. Only `run` is timed."""

    run: Callable[[int], Rows]
    before: Callable[[int], object] = lambda _: None


def settled(samples: Sequence[Samples], threshold: float) -> bool:
    """Whether every round put the first two sides' ratio on the same side of the threshold."""
    return len({a / b > threshold for a, b in zip(samples[0].values, samples[1].values)}) == 1


def alternate(measures: Sequence[Callable[[int], float]], rounds: int, seconds: float,
              unit: str = "ms", warm_up: bool = True,
              threshold: float | None = None) -> list[Samples]:
    """Calls each measure once a round, in an order that reverses every round.

    Stops after `rounds`, or once `seconds` have passed. Given a threshold, it goes on past that
    time, but only while the rounds disagree about which side of it the ratio lies on.
    """
    samples = [Samples(unit=unit) for _ in measures]
    deadline = time.monotonic() + seconds
    for number in range(0 if warm_up else 1, rounds + 1):
        for side in range(len(measures))[::-1 if number % 2 else 1]:
            if samples[side].cut_off:
                continue
            try:
                value = measures[side](number)
            except CutOff as stop:
                samples[side] = Samples([stop.seconds * 1000], cut_off=True)
                continue
            if number > 0:
                samples[side].values.append(value)
        if number >= FEWEST_ROUNDS and time.monotonic() > deadline:
            if threshold is None or settled(samples, threshold):
                break
    return samples


def stopwatches(contenders: Sequence[Contender], check: bool) -> list[Callable[[int], float]]:
    """Measures that time the contenders, and check that those of one round agree."""
    answers: dict[int, Rows] = {}

    def stopwatch(contender: Contender) -> Callable[[int], float]:
        def measure(number: int) -> float:
            contender.before(number)
            start = time.perf_counter()
            rows = contender.run(number)
            elapsed = time.perf_counter() - start
            rows = sorted(rows, key=repr)
            if check and answers.setdefault(number, rows) != rows:
                raise Failure(f"the answers differ: {answers[number][:3]} and {rows[:3]}")
            return elapsed * 1000

        return measure

    return [stopwatch(contender) for contender in contenders]
