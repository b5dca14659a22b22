"""A database that is away, and a mistake that looks like one."""

import socket
import struct
from contextlib import closing

import pytest

from scada_web.core.database import DatabaseError, DatabaseUnreachable, open_alone
from tests.support.plants.pair import Listener


def is_worth_waiting_for(url):
    with pytest.raises(DatabaseError) as caught:
        open_alone(url)
    assert "hunter2" not in str(caught.value)
    return isinstance(caught.value, DatabaseUnreachable)


@pytest.mark.parametrize("scheme", ["postgresql", "mariadb+pymysql"])
def test_a_refused_or_dropped_connection_is_worth_waiting_for(scheme):
    with socket.socket() as refusing, closing(Listener(lambda _: None)) as dropping:
        refusing.bind(("127.0.0.1", 0))
        for port in (refusing.getsockname()[1], dropping.port):
            assert is_worth_waiting_for(f"{scheme}://scada:hunter2@127.0.0.1:{port}/scada")


@pytest.mark.parametrize("url", ["postgresql", "mariadb"], indirect=True)
def test_a_misspelt_name_is_not(url):
    assert not is_worth_waiting_for(f"{url}_misspelt")
    assert not is_worth_waiting_for(url.replace("://", "://mis"))


@pytest.mark.parametrize(
    ("code", "words", "is_away"),
    [
        ("57P03", "система бази даних запускається", True),
        ("53300", "вибачте, вже забагато клієнтів", True),
        ("28P01", "користувач не пройшов автентифікацію за допомогою пароля", False),
        ("3D000", 'database "the database system is" does not exist', False),
    ],
)
def test_the_code_of_a_refusal_counts_and_not_its_words(code, words, is_away):
    def refuse(connection):
        connection.recv(1000)
        fields = f"SЗБІЙ\0VFATAL\0C{code}\0M{words}\0\0".encode()
        connection.sendall(b"E" + struct.pack("!I", 4 + len(fields)) + fields)

    with closing(Listener(refuse)) as server:
        url = f"postgresql://scada@127.0.0.1:{server.port}/scada?sslmode=disable&gssencmode=disable"
        assert is_worth_waiting_for(url) == is_away
