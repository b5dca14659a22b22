"""Changes of accounts that race with each other, with a sync, or with another server."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial

import pytest
from sqlalchemy import insert

from scada_web.access import accounts as accounts_module
from scada_web.access import registry as registry_module
from scada_web.access.accounts import Accounts
from scada_web.access.hashing import digest
from scada_web.access.registry import Registry
from scada_web.access.roles import Caller, Role
from scada_web.access.rules import AccountConflict
from scada_web.access.tables import api_tokens, sessions, users
from scada_web.core.database import DatabaseError, open_database
from scada_web.core.database.engine import migrate, open_with
from scada_web.core.times import now_ms
from tests.support.peers import databases

PASSWORD = "correct horse battery"
OPERATOR = Caller("operator1", Role.OPERATOR)


@pytest.fixture(scope="module", params=["sqlite", "postgresql", "mariadb"])
def new_url(request, tmp_path_factory):
    if request.param == "sqlite":
        yield lambda: f"sqlite:///{tmp_path_factory.mktemp('data') / 'scada.db'}"
    else:
        with getattr(databases, request.param)() as new_database:
            yield new_database


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def accounts(tmp_path, cleanup):
    engine = open_database(f"sqlite:///{tmp_path / 'scada.db'}")
    cleanup.callback(engine.dispose)
    accounts = Accounts(engine)
    accounts.add_user("operator1", Role.OPERATOR, PASSWORD)
    return accounts


@pytest.fixture
async def start(accounts):
    """Each call is one more server on the same database."""
    tasks = []

    def start():
        registry = Registry(accounts)
        tasks.append(asyncio.create_task(registry.run()))
        return registry

    yield start
    for task in tasks:
        task.cancel()


async def sign_in(registry):
    return digest(await registry.open_session(registry.user("operator1")))


def test_the_upgrade_keeps_users_tokens_and_sessions(new_url, cleanup):
    engine = open_with(new_url(), partial(migrate, revision="0005"))
    cleanup.callback(engine.dispose)
    row = {"name_key": "operator1", "name": "operator1", "role": "operator", "created_ms": 1}
    with engine.begin() as connection:
        connection.execute(insert(users).values(**row, password_hash="hash"))
        connection.execute(insert(api_tokens).values(**row, digest="token"))
        session = {"digest": "session", "user_key": "operator1", "expires_ms": 2 * now_ms()}
        connection.execute(insert(sessions).values(**session))
    migrate(engine)

    accounts = Accounts(engine)
    registry = Registry(accounts)
    assert registry.session_caller("session") == registry.token_caller("token") == OPERATOR
    accounts.set_rights("operator1", None, ["Цех 1"])
    assert Registry(accounts).session_caller("session").areas == ("Цех 1",)
    accounts.sign_out("operator1")
    accounts.revoke_token("operator1")
    registry = Registry(accounts)
    assert registry.session_caller("session") is registry.token_caller("token") is None
    accounts.remove_user("operator1")
    assert accounts.read_sessions() == {}


def test_two_admins_cannot_remove_each_other(new_url, cleanup, monkeypatch):
    engine = open_database(new_url())
    cleanup.callback(engine.dispose)
    accounts = Accounts(engine)
    for name in ("admin1", "admin2"):
        accounts.add_user(name, Role.ADMIN, PASSWORD)
    lock_user, arrivals, both_checked = accounts_module._lock_user, [], threading.Event()

    def check_and_linger(*arguments, **keys):
        user = lock_user(*arguments, **keys)
        arrivals.append(user)
        if len(arrivals) == 2:
            both_checked.set()
        both_checked.wait(0.3)
        return user

    monkeypatch.setattr(accounts_module, "_lock_user", check_and_linger)
    with ThreadPoolExecutor() as pool:
        removing = pool.submit(accounts.remove_user, "admin1")
        lowering = pool.submit(accounts.set_rights, "admin2", Role.VIEWER, None)
    errors = {type(removing.exception()), type(lowering.exception())}
    assert errors == {type(None), AccountConflict}
    assert Registry(accounts).has_admin


async def test_a_new_user_of_an_old_name_inherits_no_session(accounts, start, monkeypatch):
    registry = start()
    saved = await sign_in(registry)

    def fail(_changes):
        raise DatabaseError("the database is away")

    monkeypatch.setattr(accounts, "save_sessions", fail)
    unsaved = await sign_in(registry)
    assert registry.session_caller(unsaved) == OPERATOR
    accounts.remove_user("operator1")
    accounts.add_user("operator1", Role.ADMIN, PASSWORD)
    await registry.sync()
    assert registry.session_caller(saved) is registry.session_caller(unsaved) is None


async def test_a_sync_that_read_too_early_brings_nobody_back(accounts, start, monkeypatch):
    registry = start()
    session = await sign_in(registry)
    read_directory = accounts.read_directory
    has_read, may_return = threading.Event(), threading.Event()

    def read_slowly():
        directory = read_directory()
        has_read.set()
        may_return.wait(10)
        return directory

    monkeypatch.setattr(accounts, "read_directory", read_slowly)
    syncing = asyncio.create_task(registry.sync())
    await asyncio.to_thread(has_read.wait, 10)
    await registry.change(partial(accounts.remove_user, "operator1"), str)
    may_return.set()
    await syncing
    assert registry.session_caller(session) is None


async def test_a_change_that_hangs_says_so_and_is_recorded_if_made(accounts, start, monkeypatch):
    monkeypatch.setattr(registry_module, "CHANGE_TIMEOUT_S", 0.05)
    registry, answers, recorded = start(), threading.Event(), asyncio.Queue()

    def remove():
        answers.wait(10)
        return accounts.remove_user("operator1")

    with pytest.raises(DatabaseError, match="may yet be made"):
        await registry.change(remove, recorded.put_nowait)
    with pytest.raises(DatabaseError, match="Nothing was changed"):
        await registry.change(remove, recorded.put_nowait)
    answers.set()
    assert await asyncio.wait_for(recorded.get(), 10) == "Removed the user operator1"
    assert registry.user("operator1") is None


async def test_two_servers_share_sign_ins_and_their_end(accounts, start):
    one, other = start(), start()
    closed, reset = await sign_in(one), await sign_in(one)
    await other.sync()
    await other.close_session(closed)
    await one.sync()
    caller = one.session_caller(reset)
    assert (one.session_caller(closed), caller) == (None, OPERATOR)
    await other.change(partial(accounts.reset_password, "operator1", PASSWORD), str)
    await one.sync()
    assert one.session_caller(reset) is caller.now() is None


async def test_the_old_password_is_of_no_use_once_a_reset_has_overtaken_it(accounts, start):
    registry = start()
    verified = registry.user("operator1")
    await registry.change(partial(accounts.reset_password, "operator1", PASSWORD), str)
    assert registry.session_caller(digest(await registry.open_session(verified))) is None
    with pytest.raises(AccountConflict):
        accounts.change_password(verified, "the thief's choice")
