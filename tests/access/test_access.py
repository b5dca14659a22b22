import asyncio
from unittest.mock import Mock

import pytest
from sqlalchemy import text

from scada_web.access import hashing, sign_in
from scada_web.access.accounts import Accounts, User
from scada_web.access.hashing import digest
from scada_web.access.registry import SESSION_IDLE_MS, Registry
from scada_web.access.roles import Caller, Role
from scada_web.access.rules import AccountError, check_name
from scada_web.access.sign_in import (
    ATTEMPTS_PER_ADDRESS,
    ATTEMPTS_PER_NAME,
    ATTEMPTS_PER_NETWORK,
    MAX_WAITING,
    Attempt,
    PasswordCheck,
    TooManyAttempts,
    WrongPassword,
    mark_browser,
)
from scada_web.core.database import open_database

PASSWORD = "mot de passé"
ADMIN = Caller("admin", Role.ADMIN)


class Clock:
    time_ms = 1_000_000

    def __call__(self):
        return self.time_ms


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def engine(tmp_path):
    engine = open_database(f"sqlite:///{tmp_path / 'scada.db'}")
    yield engine
    engine.dispose()


@pytest.fixture
def accounts(engine):
    accounts = Accounts(engine)
    accounts.add_user("admin", Role.ADMIN, PASSWORD)
    return accounts


@pytest.fixture
async def registry(accounts, clock):
    registry = Registry(accounts, clock)
    task = asyncio.create_task(registry.run())
    yield registry
    task.cancel()


@pytest.fixture
def passwords(registry, clock):
    return PasswordCheck(registry, clock)


def execute(engine, statement):
    with engine.begin() as connection:
        connection.execute(text(statement))


async def outcomes(passwords, attempts):
    results = await asyncio.gather(*map(passwords.verify, attempts), return_exceptions=True)
    return [type(result) for result in results]


@pytest.mark.parametrize("name", ["operator1", "Зміна 2", "संचालक", "shift.a@plant"])
def test_names_may_be_in_any_script(name):
    assert check_name(f" {name} ") == name


@pytest.mark.parametrize("name", ["", " ", "=1+1", "a\nb", "a\0", "<i>", "x" * 65, "\udc80"])
def test_other_names_are_refused(name):
    with pytest.raises(AccountError):
        check_name(name)


def test_names_differing_only_in_case_are_one(accounts):
    with pytest.raises(AccountError, match="already a user named Admin"):
        accounts.add_user("Admin", Role.VIEWER, PASSWORD)


async def test_a_password_matches_however_its_accents_are_composed(passwords):
    user = await passwords.verify(Attempt("Admin ", "mot de passe\u0301", "here"))
    assert user.caller == ADMIN


async def test_a_session_lasts_while_it_is_used(registry, accounts, clock):
    used, idle = [digest(await registry.open_session(registry.user("admin"))) for _ in range(2)]
    for _ in range(3):
        clock.time_ms += SESSION_IDLE_MS // 2
        assert registry.session_caller(used) == ADMIN
    assert registry.session_caller(idle) is None
    await registry.sync()
    assert list(accounts.read_sessions()) == [used]


async def test_a_failing_database_changes_nothing_and_is_caught_up(
    registry, passwords, accounts, engine
):
    token = digest(accounts.create_token("historian", Role.VIEWER))
    ended = digest(await registry.open_session(registry.user("admin")))
    execute(engine, "ALTER TABLE users RENAME TO away")

    await passwords.verify(Attempt("admin", PASSWORD, "here"))
    begun = digest(await registry.open_session(registry.user("admin")))
    await registry.close_session(ended)
    assert registry.token_caller(token) == Caller("historian", Role.VIEWER)
    assert (registry.session_caller(begun), registry.session_caller(ended)) == (ADMIN, None)

    execute(engine, "ALTER TABLE away RENAME TO users")
    await registry.sync()
    assert list(accounts.read_sessions()) == [begun]


async def test_what_leaves_the_database_stops_working(registry, accounts, engine):
    token = digest(accounts.create_token("historian", Role.VIEWER))
    session = digest(await registry.open_session(registry.user("admin")))
    execute(engine, "DELETE FROM api_tokens")
    execute(engine, "DELETE FROM users")
    await registry.sync()
    assert (registry.token_caller(token), registry.session_caller(session)) == (None, None)


async def test_parallel_guesses_are_throttled_where_they_come_from(passwords, clock):
    guesses = [Attempt("admin", "guess", "there")] * (ATTEMPTS_PER_NAME + 1)
    expected = [WrongPassword] * ATTEMPTS_PER_NAME + [TooManyAttempts]
    assert await outcomes(passwords, guesses) == expected
    assert (await passwords.verify(Attempt("admin", PASSWORD, "here"))).caller == ADMIN
    clock.time_ms += 30_000
    assert await outcomes(passwords, guesses[:2]) == [WrongPassword, TooManyAttempts]


async def test_trying_many_names_is_throttled_except_for_a_known_browser(passwords, registry):
    guesses = [Attempt(f"name{n}", "guess", "there") for n in range(ATTEMPTS_PER_ADDRESS)]
    assert set(await outcomes(passwords, guesses)) == {WrongPassword}
    mark = mark_browser(registry.user("admin"))
    with pytest.raises(TooManyAttempts):
        await passwords.verify(Attempt("admin", PASSWORD, "there", "x" + mark))
    assert (await passwords.verify(Attempt("admin", PASSWORD, "there", mark))).caller == ADMIN


async def test_right_passwords_are_never_throttled(passwords):
    for _ in range(ATTEMPTS_PER_NAME + 1):
        assert (await passwords.verify(Attempt("admin", PASSWORD, "here"))).caller == ADMIN


@pytest.fixture
def quick_hashing(monkeypatch):
    monkeypatch.setattr(sign_in, "verify_password", lambda given, _hash: given == PASSWORD)


@pytest.mark.usefixtures("quick_hashing")
async def test_one_ipv6_neighbour_cannot_lock_the_admin_out(passwords):
    await outcomes(passwords, [Attempt(f"name{n}", "guess", "2001:db8::2") for n in range(500)])
    assert (await passwords.verify(Attempt("admin", PASSWORD, "2001:db8::1"))).caller == ADMIN


@pytest.mark.usefixtures("quick_hashing")
async def test_changing_address_within_a_network_is_throttled_but_spares_the_known(passwords):
    await passwords.verify(Attempt("admin", PASSWORD, "2001:db8::1"))
    guesses = [Attempt("admin", "guess", f"2001:db8::1:{n}") for n in range(ATTEMPTS_PER_NETWORK)]
    await outcomes(passwords, guesses)
    assert await outcomes(passwords, guesses[:1]) == [TooManyAttempts]
    for address in ("2001:db8::1", "2001:db8:1::1"):
        assert (await passwords.verify(Attempt("admin", PASSWORD, address))).caller == ADMIN


@pytest.mark.usefixtures("quick_hashing")
async def test_a_flood_that_fills_the_queue_makes_way_for_a_newcomer(passwords):
    flood = [Attempt(f"name{n}", "guess", f"192.0.2.{n % 10}") for n in range(3 * MAX_WAITING)]
    *refused, last = await outcomes(passwords, [*flood, Attempt("admin", PASSWORD, "here")])
    assert set(refused) == {WrongPassword, TooManyAttempts}
    assert last is User


async def test_an_unknown_name_costs_the_same_hashing_as_a_known_one(passwords, monkeypatch):
    hasher = Mock(wraps=hashing._HASHER)
    monkeypatch.setattr(hashing, "_HASHER", hasher)
    for done, name in enumerate(["admin", "nobody"], 1):
        assert await outcomes(passwords, [Attempt(name, "guess", "there")]) == [WrongPassword]
        assert len(hasher.method_calls) == done
