import pytest

from drivers import joined, msg
from scada_web.core.events import Event, EventKind
from scada_web.historian import event_log
from scada_web.historian.event_log import EventFilter, count_events, find_events
from scada_web.historian.export import files
from scada_web.historian.export.styles import PlainCsv
from scada_web.historian.query.request import TimeRange
from tests.support.archive import T0, UTC, csv_rows


def log(bench, *events):
    for event in events:
        bench.writer.log(event)
    bench.writer.commit()


def test_filters(bench):
    log(
        bench,
        Event(T0, EventKind.ERROR, "pump", "No reply"),
        Event(T0 + 1, EventKind.RECOVERY, "pump.speed", "Насос at 100%"),
        Event(T0 + 2, EventKind.CHANGE, "Pump", "Added", "operator1"),
        Event(T0 + 3, EventKind.ERROR, "pump2", "1000 errors"),
    )

    def find(**wanted):
        return [event.time_ms - T0 for event in find_events(bench.engine, EventFilter(**wanted), 9)]

    assert find() == [3, 2, 1, 0]
    assert find(span=TimeRange(T0 + 1, T0 + 2)) == [2, 1]
    assert find(kinds=[EventKind.ERROR, EventKind.CHANGE]) == [3, 2, 0]
    assert find(source="pump") == [1, 0]
    assert find(text="нАСОС") == find(text="100%") == [1]
    assert find(text="OPERATOR") == [2]
    assert find(text="\0' OR 1=1") == []


def test_new_events_never_shift_a_page(bench):
    log(bench, *(Event(T0 + n // 4, EventKind.ERROR, "pump", str(n)) for n in range(10)))
    seen, cursor = [], None
    while page := find_events(bench.engine, EventFilter(), 3, cursor):
        seen += [int(event.message) for event in page]
        cursor = page[-1].cursor
        log(bench, Event(T0 + 2, EventKind.ERROR, "pump", "99"))
    assert seen == list(range(9, -1, -1))


def test_text_that_a_database_would_refuse_is_made_storable(bench):
    log(bench, Event(T0, EventKind.SIGN_IN, "s" * 999, "a\0b\ud800" + "😀" * 99_999, "u" * 999))
    (event,) = find_events(bench.engine, EventFilter(), 9)
    assert event.message.startswith("a\ufffdb\ufffd😀")
    assert event.message[-1] == event.source[-1] == event.user[-1] == "…"


def test_csv_is_oldest_first_and_holds_no_formula(bench, monkeypatch):
    monkeypatch.setattr(event_log, "_PAGE", 1)
    log(
        bench,
        Event(T0, EventKind.SIGN_IN, "access", "Refused, twice", "=1+1"),
        Event(T0, EventKind.SERVER, "server", "Stopped"),
    )
    pieces = files.export_events(bench.engine, EventFilter(), PlainCsv(UTC))
    assert csv_rows(b"".join(pieces).decode()) == [
        ["time", "kind", "source", "message", "user"],
        ["2026-01-01T00:00:00.000Z", "sign-in", "access", "Refused, twice", "'=1+1"],
        ["2026-01-01T00:00:00.000Z", "server", "server", "Stopped", ""],
    ]


@pytest.mark.parametrize("max_codes", [0, 40])
def test_a_search_finds_what_the_reader_is_shown(bench, monkeypatch, max_codes):
    monkeypatch.setattr(event_log, "_MAX_CODES", max_codes)
    monkeypatch.setattr(event_log, "_PAGE", 2)
    messages = [
        msg("Shelved for {hours:.3g} h: {reason}", 1.5, "Ремонт"),
        msg("Acknowledged: {message}", msg("{subject} is too high", "Pump")),
        joined([msg("`{condition}` is true", 'mode == "a_%"')]),
        "Acknowledged: as release 1 stored it",
        msg("Acknowledged: {message}", "a\0b"),  # cannot be stored as it is
    ]
    log(bench, *(Event(T0 + n, EventKind.ALARM, "pump", text) for n, text in enumerate(messages)))

    def find(text):
        wanted = EventFilter(text=text, language="uk")
        found = [event.message for event in find_events(bench.engine, wanted, 9)]
        assert count_events(bench.engine, wanted) == len(found)
        return found

    assert find("ВІДКЛАД") == find("1,5") == find("год: рем") == ["Відкладено на 1,5 год: Ремонт"]
    assert find("зависоке") == find("квитовано: pump") == ["Квитовано: Pump: зависоке значення"]
    assert find('_%"` вик') == ['умова `mode == "a_%"` виконується']
    assert find("acknowledged") == ["Acknowledged: a\ufffdb", messages[3]]
    assert find("Shelved") == find("заблоковано") == []
    assert find_events(bench.engine, EventFilter(text="Shelved"), 9)[0].message == messages[0]


def test_events_from_a_clock_that_was_ahead_are_not_the_newest(bench):
    times = [T0, T0 + 10**11, T0 + 10**11 + 1, T0 + 1]
    log(bench, *(Event(ms, EventKind.SERVER, "server", str(at)) for at, ms in enumerate(times)))
    found, cursor = [], None
    while page := find_events(bench.engine, EventFilter(present_ms=T0 + 5), 1, cursor):
        found.append(page[0].message)
        cursor = page[0].cursor
    assert found == ["3", "0", "2", "1"]
