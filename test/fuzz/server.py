"""The fuzzer's own database and roles, on the server that the PG* variables name."""
from __future__ import annotations

import re
import time
from collections import deque
from dataclasses import dataclass
from typing import Any

import psycopg2
import psycopg2.extensions

from schema import ROLES, TICK

DATABASE = "ptrc_fuzz"
COMMON_SETTINGS = {"app.tenant": "1", "jit": "off", "lock_timeout": "15ms", "TimeZone": "UTC",
                   "max_parallel_workers_per_gather": "0", "client_min_messages": "warning",
                   "synchronous_commit": "off"}
CONNECTION_LOST = "lost"
INTERNAL_ERROR = "XX000"
EXPECTED_WARNINGS = (TICK, "transaction in progress", "privileges", "can vacuum it",
                     "can analyze it", "skipping", "is not a member", "has not been granted")

Row = tuple[Any, ...]


@dataclass(frozen=True)
class Answer:
    rows: list[Row]
    state: str = ""  # an error's SQLSTATE
    message: str = ""
    ticks: int = 0  # calls of the volatile function


class Connection:
    def __init__(self, settings: dict[str, str], database: str | None = DATABASE) -> None:
        options = " ".join("-c " + re.sub(r"[\\\s]", r"\\\g<0>", f"{name}={value}")
                           for name, value in settings.items())
        self.link = psycopg2.connect(dbname=database, options=options, client_encoding="UTF8")
        self.link.autocommit = True
        # Python's types would make 1.0 equal to 1.00.
        as_text = psycopg2.extensions.new_type(
            tuple(psycopg2.extensions.string_types), "TEXT", lambda value, _: value)
        psycopg2.extensions.register_type(as_text, self.link)
        self.cursor = self.link.cursor()
        self.link.notices = deque()  # a list would be cut to 50

    def require(self, sql: str) -> list[Row]:
        self.cursor.execute(sql)
        return self.cursor.fetchall() if self.cursor.description is not None else []

    def attempt(self, sql: str) -> Answer:
        """A warning counts as an internal error, since it tells of a leak or a broken rule."""
        self.link.notices.clear()
        try:
            rows = self.require(sql)
        except psycopg2.Error as error:
            state = CONNECTION_LOST if self.link.closed else error.pgcode or CONNECTION_LOST
            return Answer([], state, str(error).strip())
        for notice in self.link.notices:
            if not any(words in notice for words in EXPECTED_WARNINGS):
                return Answer([], INTERNAL_ERROR, notice.strip())
        return Answer(rows, ticks=sum(TICK in notice for notice in self.link.notices))

    def in_transaction(self) -> bool:
        status: int = self.link.info.transaction_status
        return status != psycopg2.extensions.TRANSACTION_STATUS_IDLE

    def close(self) -> None:
        self.link.close()

    def __enter__(self) -> Connection:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def administer(*statements: str, database: str | None = DATABASE) -> list[Row]:
    """Runs them on a new connection, waiting out a restart, and returns the last one's rows."""
    deadline = time.monotonic() + 60
    while True:
        try:
            with Connection({"client_min_messages": "error"}, database) as connection:
                return [connection.require(statement) for statement in statements][-1]
        except psycopg2.OperationalError as error:
            restarting = any(word in str(error) for word in ("database system", "closed the conn"))
            if not restarting or time.monotonic() > deadline:
                raise
            time.sleep(0.2)


def wait_until_up() -> None:
    administer("SELECT")


def end_prepared_transaction() -> None:
    if administer(f"SELECT FROM pg_prepared_xacts WHERE gid = '{DATABASE}'", database=None):
        administer(f"ROLLBACK PREPARED '{DATABASE}'")


def tear_down() -> None:
    end_prepared_transaction()
    administer(f"DROP DATABASE IF EXISTS {DATABASE} WITH (FORCE)",
               f"DROP ROLE IF EXISTS {', '.join(ROLES)}", database=None)


def set_up() -> None:
    tear_down()
    administer(f"CREATE DATABASE {DATABASE} TEMPLATE template0 ENCODING 'UTF8' LOCALE 'C'",
               *(f"CREATE ROLE {role}" for role in ROLES), database=None)
    administer("CREATE EXTENSION ptrc")


def reset() -> None:
    end_prepared_transaction()
    administer("DROP SCHEMA public CASCADE; CREATE SCHEMA public;"
               f" GRANT USAGE ON SCHEMA public TO PUBLIC; REVOKE {ROLES[0]} FROM {ROLES[1]};"
               + "".join(f" ALTER ROLE {role} NOBYPASSRLS;" for role in ROLES),
               "SELECT ptrc.flush()")
