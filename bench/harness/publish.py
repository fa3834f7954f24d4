"""Writes a run into docs/performance.md, between its marks, and draws the chart."""

import math
import re
from collections.abc import Iterable
from html import escape

from .results import COLUMNS, Result, Run, amount
from .system import ROOT, Failure
from .timing import Samples

PAGE = ROOT / "docs/performance.md"
CHART = ROOT / "docs/performance.svg"
CHARTED_WORKLOAD = "partial.by_hand"


def markdown(columns: list[str], rows: Iterable[Iterable[str]]) -> str:
    lines = [columns, ["---"] * len(columns), *rows]
    return "".join(f"| {' | '.join(c.replace('|', '&#124;') for c in line)} |\n" for line in lines)


def table(results: Iterable[Result]) -> str:
    return markdown(COLUMNS, (result.cells() for result in results))


def module_of(result: Result) -> str:
    return result.workload.partition(".")[0]


def chart(results: list[Result]) -> str:
    """For each query, a dot for each way to run it, on a logarithmic axis of time."""
    queries: dict[str, dict[str, Samples]] = {}
    for result in results:
        if result.ours is not None and result.theirs is not None:
            ways = queries.setdefault(result.title, {})
            ways.update({"ptrc": result.ours, result.beside: result.theirs})
    times = [samples.median for ways in queries.values() for samples in ways.values()]
    low, high = math.floor(math.log10(min(times))), math.ceil(math.log10(max(times)) + 1e-9)
    left, width, line = 190, 470, 18

    def x_of(milliseconds: float) -> float:
        return round(left + width * (math.log10(milliseconds) - low) / (high - low), 1)

    def text(x: float, y: float, words: str, style: str = "") -> str:
        return f'<text x="{x}" y="{y}" {style}>{escape(words)}</text>'

    marks, y = [], 24
    for title, ways in queries.items():
        marks.append(text(10, y, title, 'font-weight="bold"'))
        for way, samples in sorted(ways.items(), key=lambda item: item[0] != "ptrc"):
            y += line
            x, colour = x_of(samples.median), "#0b62c4" if way == "ptrc" else "#777"
            fill = "white" if samples.cut_off else colour
            marks += [text(22, y, way), text(x + 10, y, amount(samples)),
                      f'<circle cx="{x}" cy="{y - 4}" r="5" fill="{fill}" stroke="{colour}"/>']
        y += line + 10
    axis = []
    for power in range(low, high + 1):
        x = x_of(10 ** power)
        label = f"{10 ** (power - 3):g} s" if power >= 3 else f"{10 ** power:g} ms"
        axis += [f'<path d="M{x} 30V{y - 14}" stroke="#ddd"/>',
                 text(x, y, label, 'text-anchor="middle" fill="#555"')]
    axis.append(text(left + width / 2, y + line, "median time, logarithmic scale",
                     'text-anchor="middle" fill="#555"'))
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="740" height="{y + 30}" '
        'font-family="sans-serif" font-size="13">',
        '<rect width="100%" height="100%" fill="white"/>', *axis, *marks, "</svg>\n"])


def publish(run: Run) -> None:
    """A mark is named "conditions", or after a module of workloads, or after one workload."""
    page = PAGE.read_text()
    marks = re.findall(r"<!-- begin (\S+) -->", page)
    sections: dict[str, list[Result]] = {}
    for result in run.results:
        name = result.workload if result.workload in marks else module_of(result)
        sections.setdefault(name, []).append(result)
    texts = {name: table(results) for name, results in sections.items()}
    texts["conditions"] = markdown(["", "Measured with"], run.conditions.items())
    for name, text in texts.items():
        before, begin, rest = page.partition(f"<!-- begin {name} -->\n")
        _, end, after = rest.partition(f"<!-- end {name} -->")
        if not end:
            raise Failure(f"{PAGE} has no marks for {name}")
        page = f"{before}{begin}\n{text}\n{end}{after}"
    PAGE.write_text(page)
    charted = [result for result in run.results if result.workload == CHARTED_WORKLOAD]
    if charted:
        CHART.write_text(chart(charted))
