from contextlib import ExitStack

import pytest

from scada_web.access.roles import Role
from scada_web.access.rules import AccountError
from tests.support.peers import databases
from tests.support.server import EMPTY_PROJECT, PASSWORD, running_server, write_project


@pytest.mark.parametrize("database_server", [databases.postgresql, databases.mariadb])
def test_people_and_programs_carry_on_when_the_database_stops(database_server, tmp_path):
    with ExitStack() as database:
        url = database.enter_context(database_server())()
        write_project(tmp_path, f'archive: {{url: "{url}"}}\n{EMPTY_PROJECT}')
        with running_server(tmp_path) as server:
            server.accounts.add_user("Зміна", Role.OPERATOR, PASSWORD)
            with pytest.raises(AccountError, match="already"):
                server.accounts.add_user("зміна", Role.VIEWER, PASSWORD)
            program, browser = server.client("viewer"), server.signed_in("viewer")
            assert len(server.accounts.read_sessions()) == 1

            database.close()

            newcomer = server.client()
            newcomer.post("/sign-in", data={"name": "зміна", "password": PASSWORD})
            for client in (program, browser, newcomer):
                assert client.get("/api/v1/values").status_code == 200
            assert program.get("/api/v1/events").status_code == 503
