"""A test case: steps whose SQL is a tree, so that a failing case can be cut down piece by piece."""
from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum
from typing import Union

Text = Union[str, "Sql"]
Cuts = frozenset["Sql"]


class Sql:
    """A piece of SQL. If it has a `simpler` form, that can stand in its place."""

    __slots__ = ("parts", "simpler")

    def __init__(self, *parts: Text, simpler: Text | None = None) -> None:
        self.parts = parts
        self.simpler = simpler


def optional(*parts: Text) -> Sql:
    return Sql(*parts, simpler="")


def joined(separator: str, items: Iterable[Text]) -> Sql:
    return Sql(*[part for item in items for part in (separator, item)][1:])


def render(text: Text, cuts: Cuts) -> str:
    if isinstance(text, str):
        return text
    if text.simpler is not None and text in cuts:
        return render(text.simpler, cuts)
    return "".join([render(part, cuts) for part in text.parts])


def possible_cuts(text: Text, cuts: Cuts) -> Iterator[Sql]:
    """The pieces that could still be made simpler, outermost first."""
    if isinstance(text, str):
        return
    if text.simpler is not None:
        if text in cuts:
            yield from possible_cuts(text.simpler, cuts)
            return
        yield text
    for part in text.parts:
        yield from possible_cuts(part, cuts)


class Action(Enum):
    RUN = "run"  # for its effect; it may fail
    SET = "set"  # a setting that the reference connection follows
    QUERY = "query"  # compared, as are all below
    PREPARED = "prepared"
    CURSOR = "cursor"  # of which only some rows are fetched
    EXPLAIN = "explain"  # EXPLAIN ANALYZE first
    WRITE = "write"  # DML with RETURNING, rolled back


@dataclass(frozen=True)
class Step:
    """In `sql`, $1 and $2 are integers, given in `arguments`."""

    connection: int
    action: Action
    sql: Text
    arguments: tuple[int, ...] = ()
    ordered: bool = False
    fetches: str = ""  # from cursor c; the last one's rows are compared


@dataclass(frozen=True)
class Case:
    """Each connection under test starts with `settings`."""

    settings: dict[str, str]
    steps: tuple[Step, ...]
    cuts: Cuts = frozenset()
