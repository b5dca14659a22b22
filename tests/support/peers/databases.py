"""Real database servers on loopback, each started once and handing out empty databases."""

import itertools
import os
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import create_engine
from sqlalchemy.exc import OperationalError

from tests.support.needs import need_program
from tests.support.ports import free_port

_QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


@contextmanager
def postgresql():
    """Yields a function that gives the URL of a new database."""
    versions = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
    initdb = Path(need_program("initdb", package="postgresql", also_in=versions))
    port = free_port()
    with _folder_of("postgres") as (folder, user):
        create = [initdb, "-D", folder, "-U", "scada", "-A", "trust", "-E", "UTF8", "--no-sync"]
        subprocess.run([*create, "--locale=C.UTF-8"], user=user, cwd=folder, check=True, **_QUIET)
        serve = [initdb.with_name("postgres"), "-D", folder, "-k", folder, "-F"]
        serve += ["-h", "127.0.0.1", "-p", str(port)]
        url = f"postgresql+psycopg://scada@127.0.0.1:{port}"
        # After SIGTERM it would wait for every client to leave.
        with _serving(serve, folder, user, url, "postgres", stop=signal.SIGINT) as new_database:
            yield new_database


@contextmanager
def mariadb():
    install = need_program("mariadb-install-db", package="mariadb-server")
    server = need_program("mariadbd", package="mariadb-server", also_in=["/usr/sbin"])
    port = free_port()
    with _folder_of("mysql") as (folder, user):
        options = ["--no-defaults", f"--datadir={folder}", "--innodb-log-file-size=8M"]
        create = [install, *options, "--auth-root-authentication-method=normal", "--skip-test-db"]
        subprocess.run(create, user=user, cwd=folder, check=True, **_QUIET)
        serve = [server, *options, f"--socket={folder}/socket"]
        serve += ["--bind-address=127.0.0.1", f"--port={port}"]
        url = f"mariadb+pymysql://root@127.0.0.1:{port}"
        with _serving(serve, folder, user, url, "mysql") as new_database:
            yield new_database


@contextmanager
def _folder_of(account):
    """Neither server will run as root."""
    user = account if os.name == "posix" and os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)
        yield folder, user


@contextmanager
def _serving(command, folder, user, url, first_database, stop=signal.SIGTERM):
    engine = create_engine(f"{url}/{first_database}", isolation_level="AUTOCOMMIT")
    numbers = itertools.count()

    def new_database():
        name = f"scada{next(numbers)}"
        with engine.connect() as connection:
            connection.exec_driver_sql(f"CREATE DATABASE {name}")
        return f"{url}/{name}"

    with subprocess.Popen(command, user=user, cwd=folder, **_QUIET) as process:
        try:
            _wait_for(engine, process)
            yield new_database
        finally:
            engine.dispose()
            process.send_signal(stop)


def _wait_for(engine, process):
    while True:
        try:
            return engine.connect().close()
        except OperationalError:
            assert process.poll() is None, "the database server did not start"
            time.sleep(0.1)
