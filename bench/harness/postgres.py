"""Throwaway PostgreSQL servers, their databases, and connections to them."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psycopg2
import psycopg2.errors

from .system import Failure, output_of, progress, shell
from .timing import Contender, CutOff, Rows

Settings = Mapping[str, object]
Plan = dict[str, Any]

SERIAL: dict[str, object] = {"max_parallel_workers_per_gather": 0, "jit": "off"}

# The data stays in memory, and nothing runs in the background. The planner keeps its defaults.
SERVER_SETTINGS: dict[str, object] = {
    "shared_buffers": "2GB", "autovacuum": "off", "wal_level": "minimal", "max_wal_senders": 0,
    "max_wal_size": "4GB", "checkpoint_timeout": "1h", "max_locks_per_transaction": 512,
    "statement_timeout": "1h",
}


def plan_nodes(plan: Plan) -> Iterator[Plan]:
    yield plan
    for child in plan.get("Plans", []):
        yield from plan_nodes(child)


def options_for(settings: Settings) -> str:
    return " ".join("-c " + re.sub(r"([\\ ])", r"\\\1", f"{k}={v}") for k, v in settings.items())


class Session:
    """One connection, in autocommit mode."""

    def __init__(self, database: "Database", settings: Settings):
        self.connection = psycopg2.connect(host=str(database.host), port=5432, user="postgres",
                                           dbname=database.name, options=options_for(settings))
        self.connection.autocommit = True
        self.cursor = self.connection.cursor()

    def close(self) -> None:
        self.connection.close()

    def run(self, sql: str, *parameters: object) -> Rows:
        self.cursor.execute(sql, parameters or None)
        return list(self.cursor.fetchall()) if self.cursor.description else []

    def value(self, sql: str, *parameters: object) -> Any:
        return self.run(sql, *parameters)[0][0]

    def set(self, settings: Settings) -> None:
        for name, value in settings.items():
            self.run("SELECT set_config(%s, %s, false)", name, str(value))

    def explain(self, sql: str, analyze: bool = True) -> list[Plan]:
        """Every node of the plan, as EXPLAIN's JSON gives it."""
        options = "ANALYZE, TIMING OFF, FORMAT JSON" if analyze else "FORMAT JSON"
        return list(plan_nodes(self.value(f"EXPLAIN ({options}) {sql}")[0]["Plan"]))

    def query(self, sql: str | Callable[[int], str], settings: Settings | None = None,
              cut_off: float | None = None) -> Contender:
        """A statement to race, or a function from the round's number to one.

        The settings are applied before each run, and stay. A run that lasts `cut_off` seconds is
        stopped and not repeated.
        """
        def before(_: int) -> None:
            self.set({"statement_timeout": f"{cut_off}s" if cut_off else "1h", **(settings or {})})

        def run(number: int) -> Rows:
            try:
                return self.run(sql if isinstance(sql, str) else sql(number))
            except psycopg2.errors.QueryCanceled:
                if cut_off is None:
                    raise
                raise CutOff(cut_off) from None

        return Contender(run, before)


@dataclass
class Database:
    host: Path
    name: str
    cleanup: ExitStack

    def connect(self, settings: Settings | None = None) -> Session:
        """The session is closed when the workload ends."""
        return self.cleanup.enter_context(closing(Session(self, settings or {})))

    def run(self, *statements: str) -> None:
        """Runs each in a transaction of its own, on a new connection."""
        with closing(Session(self, {})) as session:
            for statement in statements:
                session.run(statement)

    def environment(self, settings: Settings | None = None) -> dict[str, str]:
        """The variables that lead a client program here."""
        return {"PGHOST": str(self.host), "PGPORT": "5432", "PGUSER": "postgres", "LC_ALL": "C",
                "PGDATABASE": self.name, "PGOPTIONS": options_for(settings or {})}

    def client(self, program: str, *arguments: object, settings: Settings | None = None,
               stdin: str = "") -> str:
        """Runs one of PostgreSQL's client programs and returns its output."""
        command = [Path(os.environ["PG_BIN"]) / program, *arguments]
        return output_of(command, self.environment(settings), stdin)

    def pgbench(self, *arguments: object, script: str = "", seconds: int = 1,
                settings: Settings | None = None) -> float:
        """Transactions per second, of the script or else of what the arguments name."""
        source = ["-f", "-"] if script else []
        output = self.client("pgbench", "-n", "-T", seconds, *source, *arguments,
                             settings=settings, stdin=script)
        found = re.search(r"^tps = ([0-9.]+)", output, re.MULTILINE)
        if found is None:
            raise Failure(f"pgbench reported no rate: {output}")
        return float(found[1])


class Server:
    def __init__(self, home: Path, scale: float, cleanup: ExitStack):
        self.home = home
        self.scale = scale
        self.cleanup = cleanup
        self.settings: Settings | None = None

    def start(self, settings: Settings) -> None:
        """Restarts the server unless it is running with just these settings."""
        if settings == self.settings:
            return
        self.stop()
        if not (self.home / "data").exists():
            shell("create_cluster", self.home)
        shell("configure_cluster", self.home,
              *(f"{name}={value}" for name, value in {**SERVER_SETTINGS, **settings}.items()))
        shell("start_cluster", self.home)
        self.settings = settings

    def stop(self) -> None:
        if self.settings is not None:
            self.settings = None
            shell("stop_cluster", self.home)

    def database(self, name: str, load: Callable[[Database], object],
                 scale: float | None = None) -> Database:
        """The database of this name and scale, filled by `load` unless an earlier call did that.

        It has the extension if the server preloads the library.
        """
        database = Database(self.home, f"{name}_{scale or self.scale:g}", self.cleanup)
        with closing(Session(Database(self.home, "postgres", self.cleanup), {})) as admin:
            if not admin.run("SELECT 1 FROM pg_database WHERE datname = %s AND "
                             "shobj_description(oid, 'pg_database') = 'loaded'", database.name):
                quoted = '"' + database.name.replace('"', '""') + '"'
                admin.run(f"DROP DATABASE IF EXISTS {quoted} (FORCE)")
                admin.run(f"CREATE DATABASE {quoted}")
                if "ptrc" in admin.value("SHOW shared_preload_libraries"):
                    database.run("CREATE EXTENSION ptrc")
                with progress(f"loading {database.name}"):
                    load(database)
                    admin.run(f"COMMENT ON DATABASE {quoted} IS 'loaded'")
                    admin.run("CHECKPOINT")
        return database
