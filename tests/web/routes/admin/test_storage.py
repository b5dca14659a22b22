from sqlalchemy import insert

from scada_web.historian.storage.tables import size_table
from tests.support.server import EMPTY_PROJECT, running_server, write_project

API = "/api/v1/admin/archive"


def test_the_page_and_its_settings_never_show_or_change_the_url(tmp_path):
    text = "archive: {url: 'sqlite:///data/s3cret.db', retention: 9d}\n" + EMPTY_PROJECT
    with running_server(write_project(tmp_path, text)) as server:
        admin = server.client("admin")
        assert "It takes an hour" in admin.get("/admin/storage").text
        with server.plant.engine.begin() as connection:
            yesterday = {"time_ms": server.plant.clock() - 86_400_000, "size_bytes": -(10**15)}
            connection.execute(insert(size_table), yesterday)
        page = admin.get("/admin/storage").text
        assert "full within a month" in page
        assert "s3cret" not in page

        entry = admin.get(API).json()
        assert entry["values"] == {"retention": "9d"}
        assert admin.put(API, json=entry | {"values": {"url": "sqlite:///x"}}).status_code == 422
        assert admin.put(API, json=entry | {"values": {"spool_size": "1GB"}}).status_code == 200
        assert admin.put(API, json=entry).status_code == 409
        archive = server.plant.project.archive
        assert (archive.retention_s, archive.spool_bytes) == (None, 10**9)
        assert archive.url.endswith("s3cret.db")
