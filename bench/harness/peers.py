"""MariaDB and pgpool-II, each on a private socket for the length of one workload."""

import os
import shutil
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .postgres import Database, Session
from .system import Failure, Skip, shell, spawn_unprivileged
from .timing import Contender, CutOff, Rows

MARIADB_TIMED_OUT = 1969


def obtain(function: str, *arguments: object) -> None:
    try:
        shell(function, *arguments)
    except Failure:
        raise Skip("its packages could not be installed") from None


def find_program(name: str, *folders: Path) -> str:
    path = os.pathsep.join([*map(str, folders), os.environ["PATH"], "/usr/sbin"])
    found = shutil.which(name, path=path)
    if found is None:
        raise Skip(f"{name} is not installed")
    return found


@contextmanager
def private_directory(home: Path) -> Iterator[None]:
    shell("make_server_dir", home)
    try:
        yield
    finally:
        shutil.rmtree(home)


@contextmanager
def serving(process: "subprocess.Popen[bytes]", socket: Path) -> Iterator[None]:
    try:
        deadline = time.monotonic() + 60
        while not socket.exists():
            if process.poll() is not None or time.monotonic() > deadline:
                raise Failure("it did not start: " + (socket.parent / "log").read_text()[-2000:])
            time.sleep(0.1)
        yield
    finally:
        process.terminate()
        process.wait()


class MariaDB:
    def __init__(self, home: Path, cursor: Any):
        self.home = home
        self.cursor = cursor

    def run(self, sql: str, *parameters: object) -> Rows:
        self.cursor.execute(sql, parameters or None)
        return list(self.cursor.fetchall())

    def copy_table(self, source: Session, table: str, columns: str) -> None:
        """Creates the table with these column definitions, and gives it the source's rows."""
        file = self.home / "rows"
        with file.open("w") as rows:
            source.cursor.copy_expert(f"COPY {table} TO STDOUT", rows)
        self.run(f"CREATE TABLE {table} ({columns})")
        self.run(f"LOAD DATA INFILE %s INTO TABLE {table}", str(file))
        self.run(f"ANALYZE TABLE {table} PERSISTENT FOR ALL")

    def query(self, sql: str, cut_off: float) -> Contender:
        import pymysql

        def run(_: int) -> Rows:
            try:
                return self.run(sql)
            except pymysql.OperationalError as error:
                if error.args[0] != MARIADB_TIMED_OUT:
                    raise
                raise CutOff(cut_off) from None

        return Contender(run, lambda _: self.run("SET max_statement_time = %s", cut_off))


@contextmanager
def mariadb(home: Path) -> Iterator[MariaDB]:
    # Unlike mariadb-server, the core package starts no service.
    obtain("need_packages", "mariadb-server-core", "mariadb-client-core", "python3-pymysql")
    server, installer = find_program("mariadbd"), find_program("mariadb-install-db")
    import pymysql

    common = ["--no-defaults", f"--datadir={home}/data", f"--tmpdir={home}"]
    socket = home / "socket"
    with private_directory(home):
        if spawn_unprivileged([installer, *common, "--auth-root-authentication-method=normal",
                               "--skip-name-resolve"], home / "log").wait() != 0:
            raise Failure("mariadb-install-db failed: " + (home / "log").read_text()[-2000:])
        process = spawn_unprivileged(
            [server, *common, "--skip-networking", f"--socket={socket}", f"--pid-file={home}/pid",
             "--innodb-buffer-pool-size=2G", "--innodb-flush-log-at-trx-commit=0",
             "--max-statement-time=3600"], home / "log")
        with serving(process, socket), pymysql.connect(
                unix_socket=str(socket), user="root", database="test", autocommit=True) as link:
            yield MariaDB(home, link.cursor())


@contextmanager
def pgpool(home: Path, backend: Database) -> Iterator[Database]:
    """The backend, as seen through pgpool-II with its query cache on."""
    with private_directory(home):
        if shutil.which("apt-get") and not Path("/usr/sbin/pgpool").exists():
            # Installing pgpool2 would start a service on a TCP port.
            unpacked = Path(os.environ["OUTPUT"]) / "pgpool"
            obtain("need_packages", "libmemcached11")
            obtain("unpack_packages", unpacked, "pgpool2")
            shutil.copy(unpacked / "usr/sbin/pgpool", home)
        settings = {
            "backend_clustering_mode": "raw", "backend_hostname0": backend.host,
            "backend_port0": 5432, "backend_weight0": 1, "listen_addresses": "", "port": 5432,
            "pcp_listen_addresses": "", "socket_dir": home, "unix_socket_directories": home,
            "pcp_socket_dir": home, "wd_ipc_socket_dir": home, "pid_file_name": home / "pid",
            "logdir": home, "pool_passwd": "", "num_init_children": 4, "sr_check_period": 0,
            "health_check_period": 0, "memory_cache_enabled": "on",
            "memqcache_oiddir": home / "oids",
        }
        (home / "pgpool.conf").write_text("".join(f"{k} = '{v}'\n" for k, v in settings.items()))
        (home / "pcp.conf").touch()
        process = spawn_unprivileged([find_program("pgpool", home), "-n", "-f",
                                      home / "pgpool.conf", "-F", home / "pcp.conf"], home / "log")
        with serving(process, home / ".s.PGSQL.5432"):
            yield Database(home, backend.name, backend.cleanup)
