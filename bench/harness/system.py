"""The machine: the project's shell functions, and processes that must not run as root."""

import os
import pwd
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


class Failure(Exception):
    """The workload cannot be trusted: answers differ, or it did not measure what it says."""


class Skip(Exception):
    """The workload needs something that this machine lacks."""


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def progress(message: str) -> Iterator[None]:
    """Prints the message, a dot every two seconds, and at last the time taken."""
    done = threading.Event()

    def tick() -> None:
        while not done.wait(2):
            print(".", end="", file=sys.stderr, flush=True)

    print(f"  {message} ", end="", file=sys.stderr, flush=True)
    start = time.monotonic()
    ticker = threading.Thread(target=tick)
    ticker.start()
    try:
        yield
    finally:
        done.set()
        ticker.join()
        say(f" {time.monotonic() - start:.0f} s")


def shell(function: str, *arguments: object) -> None:
    """Calls a function of scripts/lib/."""
    script = 'for f in common cluster packages; do source "$1/$f.sh"; done; "${@:2}"'
    command = ["bash", "-c", script, "bench/run", str(ROOT / "scripts/lib"), function]
    if subprocess.run(command + [str(a) for a in arguments]).returncode != 0:
        raise Failure(f"{function} failed")


def output_of(command: Sequence[object], env: dict[str, str] | None = None, stdin: str = "") -> str:
    done = subprocess.run([str(word) for word in command], env=os.environ | (env or {}),
                          input=stdin, capture_output=True, text=True)
    if done.returncode != 0:
        raise Failure(f"{command[0]} failed: {done.stderr.strip()}")
    return done.stdout


def spawn_unprivileged(command: Sequence[object], log: Path,
                       env: dict[str, str] | None = None) -> "subprocess.Popen[bytes]":
    user = pwd.getpwnam(os.environ["UNPRIVILEGED_USER"]) if os.geteuid() == 0 else None
    with log.open("ab") as file:
        return subprocess.Popen(
            [str(word) for word in command], cwd=log.parent, env=os.environ | (env or {}),
            stdin=subprocess.DEVNULL, stdout=file, stderr=file, start_new_session=True,
            user=user.pw_uid if user else None, group=user.pw_gid if user else None,
            extra_groups=[] if user else None)
