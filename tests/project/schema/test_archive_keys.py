import pytest

from scada_web.project.model import ArchivePolicy

DEVICE = "lines: {a: {tcp: x}}\ndevices: {d: {line: a, protocol: modbus-tcp, tags: {t: {%s}}}}\n"
ARCHIVE = "archive: {%s}\nlines: {}\ndevices: {}\n"


@pytest.mark.parametrize(
    ("written", "policy"),
    [
        ("true", ArchivePolicy()),
        ("Off", ArchivePolicy(enabled=False)),
        ("{deadband: 0.5, interval: 1min}", ArchivePolicy(deadband=0.5, interval_s=60)),
    ],
)
def test_policies(load, written, policy):
    assert load(DEVICE % f"input: 1, archive: {written}").tags["d.t"].archive == policy


def test_settings(load):
    keys = "retention: 1d, summary_retention: 2d, spool_size: 1.5 gb"
    archive = load(ARCHIVE % keys).archive
    assert (archive.retention_s, archive.summary_retention_s) == (86400, 172800)
    assert archive.spool_bytes == 1_500_000_000


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (DEVICE % "input: 1, archive: 5", "write false, or limits"),
        (DEVICE % "input: 1, archive: {deadbnad: 1}", "did you mean `deadband`"),
        (DEVICE % "input: 1, archive: {deadband: -1}", "at least 0"),
        (DEVICE % "coil: 1, archive: {deadband: 1}", "only numbers"),
        (DEVICE % "input: 1, renamed_from: a.b.c", "cannot contain"),
        (ARCHIVE % "retention: 6m", "months"),
        (ARCHIVE % "summary_retention: 9d", "needs a `retention`"),
        (ARCHIVE % "retention: 10d, summary_retention: 9d", "no longer than"),
        (ARCHIVE % "spool_size: 500", "500MB"),
    ],
)
def test_mistakes(problems, text, cause):
    (problem,) = problems(text)
    assert cause in problem
