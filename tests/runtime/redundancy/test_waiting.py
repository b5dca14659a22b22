"""A lone server whose database comes up later than it does."""

import socket

import pytest

from scada_web.core.database import DatabaseError, DatabaseUnreachable, open_alone


@pytest.mark.parametrize("scheme", ["postgresql", "mariadb+pymysql"])
def test_a_refused_connection_is_worth_waiting_for(scheme):
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        with pytest.raises(DatabaseUnreachable) as caught:
            open_alone(f"{scheme}://scada:hunter2@127.0.0.1:{refusing.getsockname()[1]}/scada")
    assert "hunter2" not in str(caught.value)


def test_a_misspelt_name_is_not(postgresql):
    with pytest.raises(DatabaseError, match="does not exist") as caught:
        open_alone(f"{postgresql()}_misspelt")
    assert not isinstance(caught.value, DatabaseUnreachable)
