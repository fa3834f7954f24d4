"""Compares the output of PostgreSQL's suites with and without ptrc.

Usage: compare.py DIRECTORY SUITE...

A result is left out of the comparison if its query runs EXPLAIN or reads scan counters. Errors and
notices are compared, but for the notices of a query's repeats, which a hit does not raise again.
"""

import difflib
import re
import sys
from pathlib import Path

RULE = re.compile(r"-{3,}(\+-+)*")
FOOTER = re.compile(r"\(\d+ rows?\)")
PLAN = re.compile(r"QUERY PLAN|explain", re.IGNORECASE)
SCAN_COUNTER = re.compile(r"\b(seq_scan|idx_scan|seq_tup_read|idx_tup_\w+|\w+_blks_(hit|read))\b")
NOTICE = re.compile(r"(NOTICE|WARNING):")
CRASH = re.compile(r"was terminated by signal|^TRAP:|PANIC:")


def lines_of(path):
    return path.read_text(errors="backslashreplace").split("\n") if path.exists() else []


def statement_before(lines, header):
    """The query whose result starts at this line."""
    end = header
    while end > 0 and not lines[end - 1].partition("--")[0].rstrip().endswith(";"):
        end -= 1
    start = max(0, end - 1)
    while start > 0 and lines[start - 1] and not lines[start - 1].rstrip().endswith(";"):
        start -= 1
    return "\n".join(line.partition("--")[0] for line in lines[start:end])


def table_end(lines, header):
    """One past the last line of the result table that starts here, if one does."""
    is_script = not lines[header] or lines[header].startswith("--") or lines[header].endswith(";")
    if not is_script and header + 1 < len(lines) and RULE.fullmatch(lines[header + 1]):
        for end in range(header + 2, len(lines)):
            if FOOTER.fullmatch(lines[end]):
                return end + 1
            if not lines[end] and not FOOTER.fullmatch("".join(lines[end + 1:end + 2])):
                break
    return None


def bare_plan_end(lines, start):
    """One past the last line of a plan that starts here with no header, if one does."""
    in_notice = lines[start].startswith("INFO:") and lines[start + 1].startswith("  Output:")
    if not in_notice and not lines[start - 1].startswith("explain "):
        return None
    end = start + in_notice
    while lines[end].startswith(" "):
        end += 1
    return end if end > start and not lines[end] else None


def without_plans(lines):
    kept, at = [], 0
    while at < len(lines):
        if end := bare_plan_end(lines, at):
            kept.append("(a plan)")
        elif end := table_end(lines, at):
            query = statement_before(kept, len(kept)) + lines[at]
            if PLAN.search(query):
                kept.append("(a plan)")
            elif SCAN_COUNTER.search(query):
                kept.append("(scan counters)")
            else:
                kept += lines[at:end]
        elif kept[-1:] != ["\\g"] or not NOTICE.match(lines[at]):
            kept.append(lines[at])
        at = end or at + 1
    return kept


def compare(directory, suite):
    """Prints the differences, and returns how many tests passed and failed."""
    stock, ptrc = directory / f"{suite}.stock", directory / f"{suite}.ptrc"
    same = in_plans = failed = 0
    for path in sorted(stock.glob("*.out")):
        expected, actual = lines_of(path), lines_of(ptrc / path.name)
        if expected == actual:
            same += 1
            continue
        diff = list(difflib.unified_diff(without_plans(expected), without_plans(actual),
                                         f"{stock.name}/{path.name}", f"{ptrc.name}/{path.name}",
                                         lineterm="", n=6))
        if diff:
            failed += 1
            print("\n".join(diff[:120]))
        else:
            in_plans += 1
    print(f"{suite}: {same} identical, {in_plans} differ only in plans or scan counters, "
          f"{failed} differ otherwise")
    log = lines_of(ptrc / "log")
    crashes = [at for at, line in enumerate(log) if CRASH.search(line)]
    for at in crashes:
        print("\n".join(log[at:at + 4]))
    return same + in_plans, failed + len(crashes)


counts = [compare(Path(sys.argv[1]), suite) for suite in sys.argv[2:]]
passed, failed = map(sum, zip(*counts))
print(f"{passed} passed, {failed} failed")
sys.exit(failed > 0)
