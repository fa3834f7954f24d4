"""Rewrites psql scripts in place so that each query runs three times.

Both servers get the same rewritten scripts, so a query with side effects, or a line mistaken for
a query, changes both outputs alike.
"""

import re
import sys
from pathlib import Path

QUERY = re.compile(rb"(select|with)\b", re.IGNORECASE)
DOLLAR_QUOTE = re.compile(rb"\$[A-Za-z_]*\$")
# Running these again would wait for ever, or print what differs from run to run.
ONCE = re.compile(rb"\b(into|insert|update|delete|merge|pg_sleep|wait_for\w*|lo_\w+)\b|\\g",
                  re.IGNORECASE)


def repeated(lines):
    statement = b""
    for line in lines:
        yield line
        code = line.partition(b"--")[0].strip()
        if not statement and (not code or code.startswith(b"\\")):
            continue
        statement += code + b" "
        if len(DOLLAR_QUOTE.findall(statement)) % 2:
            continue
        if code.endswith(b";") and QUERY.match(statement) and not ONCE.search(statement):
            yield b"\\g\n\\g\n"
        if code.endswith(b";") or b"\\" in code[:1] or b"\\g" in code:
            statement = b""


for path in map(Path, sys.argv[1:]):
    path.write_bytes(b"".join(repeated(path.read_bytes().splitlines(keepends=True))))
