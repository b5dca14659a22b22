"""All that a server needs of its database in order to go on where the last run left off."""

from dataclasses import dataclass, field

from sqlalchemy import Engine, select

from scada_web.core.database import reading
from scada_web.core.database.states import States, read_states
from scada_web.historian.ingest.alarm_journal import LastingStates, follow_journal, read_lasting
from scada_web.historian.ingest.commits import Commit
from scada_web.historian.storage.tables import progress_table, tag_table


@dataclass(slots=True)
class Progress:
    """What the database holds once the commit `last_commit` is written, other than history."""

    last_commit: int = 0
    alive_ms: int = 0
    names: dict[int, str] = field(default_factory=dict)
    recording: dict[int, bool] = field(default_factory=dict)
    states: States = field(default_factory=dict)
    alarms: LastingStates = field(default_factory=dict)

    @property
    def recording_ids(self) -> list[int]:
        return sorted(tag_id for tag_id, recording in self.recording.items() if recording)

    def copy(self) -> "Progress":
        tags = self.names.copy(), self.recording.copy()
        states = self.states.copy(), self.alarms.copy()
        return Progress(self.last_commit, self.alive_ms, *tags, *states)

    def follow(self, commit: Commit) -> None:
        self.last_commit, self.alive_ms = commit.number, commit.alive_ms or self.alive_ms
        self.names.update(commit.tags.renamed + commit.tags.new)
        self.recording.update(commit.tags.recording)
        for key, value in commit.states.items():
            if value is None:
                self.states.pop(key, None)
            else:
                self.states[key] = value
        follow_journal(self.alarms, commit.journal)


def read_progress(engine: Engine) -> Progress:
    with reading(engine) as connection:
        columns = tag_table.c.id, tag_table.c.name, tag_table.c.recording
        tags = connection.execute(select(*columns)).all()
        row = connection.execute(select(progress_table)).one()
        states, alarms = read_states(connection), read_lasting(connection)
    names = {tag_id: name for tag_id, name, _ in tags}
    recording = {tag_id: flag for tag_id, _, flag in tags}
    return Progress(row.last_commit, row.alive_ms, names, recording, states, alarms)
