"""Compares all that the plant says with the truth, at the end of a sequence."""

from bisect import bisect_right
from collections import Counter
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from scada_web.core.times import to_datetime, to_ms
from scada_web.historian.energy.meters import Channel, find_meters, read_records
from scada_web.historian.energy.statement import draw_up, edges_needed
from scada_web.historian.export.files import Layout, Selection, export_samples
from scada_web.historian.export.styles import PlainCsv
from scada_web.historian.query.request import TimeRange, choose_tags
from scada_web.historian.query.resample import Statistic
from scada_web.historian.reports.build import build_report
from scada_web.historian.reports.library import report_files
from scada_web.historian.reports.periods import Days
from scada_web.historian.reports.result import Report
from tests.runtime.model.truth import Cause
from tests.runtime.model.works import DAY_MS, START_MS, ZONE
from tests.support.archive import csv_rows

INTERVAL_MS = 20_000
MAX_UNNOTICED_MS = 5000  # an outage that the poller's retries may bridge
MAX_RECOVERY_MS = 10_000
MIN_READINGS = 10  # within a day, or nobody knows the rate by which to judge an outage
MAX_POLL_MS = 3000  # the period, and the waiting for meters that are away


class Figure(NamedTuple):
    """What a meter is said to have counted in a period."""

    source: str
    from_ms: int
    to_ms: int
    value: float | None
    is_complete: bool


class Rise(NamedTuple):
    """From one stored reading to the next."""

    from_ms: int
    to_ms: int
    used: int
    least: int  # that may be counted for it
    most: int
    is_broken: bool
    is_misdated: bool


class Oracle:
    def __init__(self, works):
        self.works, self.plant, self.now_ms = works, works.plant, works.true_ms()
        self.tally = Counter()  # by the kind of figure, and whether it was exact

    def check_all(self):
        assert not self.plant.problems
        assert self.plant.archive.health.state == "ok"
        days = Days(to_datetime(START_MS).date() - timedelta(8), to_datetime(self.now_ms).date())
        definition = report_files(self.plant.project)[0].definition
        report = build_report(self.plant.engine, self.plant.project, definition, days, self.now_ms)
        for meter in self.works.meters:
            polls, stored = self._polls(meter)
            self._check_polling(meter, polls)
            self._check_states(meter, polls)
            self._check_other_samples(meter, polls)
            known = sorted([*stored, *meter.recorded_readings()], key=lambda each: each.time_ms)
            rises = [self._rise(meter, stored, *pair) for pair in pairwise(known)]
            *rows, total = _report_figures(report, meter)
            self._check_whole(rises, total._replace(source="whole use"))
            self._check_whole(rises, total._replace(value=sum(row.value or 0 for row in rows)))
            for figure in (*rows, *self._exported(meter), *self._energy(meter)):
                self._check_period(meter, rises, figure)
        self._check_saved_reports()
        return self.tally

    def _check_polling(self, meter, polls):
        """Or a server that read nothing would have nothing to answer for."""
        times = [START_MS, *(each.time_ms for each in polls), self.now_ms]
        for last_ms, next_ms in pairwise(times):
            ends = [end for _, start, end in meter.causes if start <= next_ms and last_ms <= end]
            patience_ms = MAX_RECOVERY_MS if ends else MAX_POLL_MS
            assert next_ms - max([last_ms, *ends]) < patience_ms, f"not polled until {next_ms}"

    def _check_states(self, meter, polls):
        total, memory = (self.plant.snapshot[self.works.tag(meter, k)] for k in ("total", "memory"))
        least, most = meter.total_range(polls)
        assert total.quality == memory.quality == "good", (total, memory)
        assert least - 1 <= total.value <= most + 1, f"{total} is not from {least} to {most}"
        assert memory.value == meter.memory[-1], f"{memory} is not {meter.memory[-1]}"
        alarm = self.plant.alarms[self.works.tag(meter, "level") + ".high"]
        assert alarm.state == meter.alarm.state, f"{alarm} is not {meter.alarm.state}"
        self.tally["total", abs(total.value - most) <= 1] += 1
        self.tally["memory or alarm", True] += 2

    def _polls(self, meter):
        """The readings that the server took, and those of them that it has stored.

        Each sample must be a reading, and only a kill or an edit may cost one.
        """
        samples = Counter(self._samples(meter, "counter"))
        polls, stored = [], []
        for reading in meter.readings:
            time_ms, sample = reading.time_ms, (reading.clock_ms, reading.energy)
            if samples[sample]:
                samples[sample] -= 1
                stored.append(reading)
            elif polls[-1:] == [reading]:  # one poll may have several requests
                continue
            elif self._may_be_probe(time_ms):
                if Cause.KILL not in meter.causes_in(time_ms, time_ms):
                    continue
            elif time_ms < self.now_ms - 1500:
                causes = meter.causes_in(time_ms, time_ms)
                assert causes & {Cause.KILL, Cause.EDIT}, f"{reading} is lost"
            polls.append(reading)
        assert not +samples, f"unit {meter.unit} never gave {+samples}"
        self.tally["sample", True] += len(stored)
        return polls, stored

    def _may_be_probe(self, time_ms):
        """While any meter is away, the server also asks just to see who answers."""
        span = time_ms - MAX_RECOVERY_MS, time_ms
        return any(Cause.OUTAGE in each.causes_in(*span) for each in self.works.meters)

    def _check_other_samples(self, meter, polls):
        levels = {(each.clock_ms, each.level) for each in polls}
        assert set(self._samples(meter, "level")) <= levels
        assert {value for _, value in self._samples(meter, "flow")} == {meter.flow}
        assert {value for _, value in self._samples(meter, "memory")} <= set(meter.memory)
        highest = max(value for _, value in self._samples(meter, "total"))
        assert highest <= meter.total_range(polls)[1] + 1

    def _rise(self, meter, stored, before, after):
        span = before.time_ms, after.time_ms
        used = least = most = after.used - before.used
        is_misdated = self.works.is_misdated(*span)
        replaced = [each for each in meter.replacements if span[0] < each.time_ms < span[1]]
        is_broken = bool(meter.causes_in(*span))
        if not all(each.is_recorded for each in replaced):
            least = most = 0
        if is_misdated and is_broken and used and (replaced or after.energy < before.energy):
            least = 0  # without the time between, nobody can prove a roll-over
            most = max(most, after.energy - before.energy)  # or disprove a rise
        if is_misdated and any(each.time_ms in span for each in meter.replacements):
            least = 0  # the record's time may fit its readings no longer
        # A fast clock that is never found out hides most of a shutdown, so the rise is too fast.
        if 60_000 < span[1] - span[0] < 2 * (before.clock_ms - before.time_ms) < DAY_MS:
            least = 0
        if is_broken and not meter.max_per_hour:
            near = sum(span[0] - DAY_MS <= each.time_ms <= span[1] + DAY_MS for each in stored)
            least *= near > MIN_READINGS
        return Rise(*span, used, least, most, is_broken, is_misdated)

    def _check_whole(self, rises, figure):
        """Whatever the clock did, nothing is lost or doubled."""
        self._check_range(rises, figure)
        self.tally[figure.source, figure.value == sum(each.used for each in rises)] += (
            figure.source == "whole use"
        )

    def _check_range(self, rises, figure):
        least, most = sum(each.least for each in rises), sum(each.most for each in rises)
        assert least <= (figure.value or 0) <= most, f"{figure} is not from {least} to {most}"

    def _check_period(self, meter, rises, figure):
        _check_length(meter, figure)
        first = bisect_right(rises, figure.from_ms, key=lambda each: each.to_ms)
        last = bisect_right(rises, figure.to_ms, key=lambda each: each.to_ms)
        counted, touching = rises[first:last], rises[first : last + 1]
        if figure.value is not None:
            self.tally[figure.source, figure.is_complete] += 1
        if any(each.is_misdated for each in touching):
            return  # nobody can say into which period these readings fall
        self._check_range(counted, figure)
        if figure.is_complete:
            assert figure.value == sum(each.used for each in counted), f"{figure} is not exact"
        elif rises[0].from_ms <= figure.from_ms and figure.to_ms < rises[-1].to_ms:
            # The Energy page knows an outage that lies within its period.
            fatal = [touching[0], touching[-1]] if figure.source == "energy" else touching
            has_cause = any(each.is_broken for each in fatal)
            has_cause |= any(each.least < each.used for each in touching)
            assert has_cause, f"{figure} is incomplete for no reason"

    def _check_saved_reports(self):
        for path, content in self.works.saved_reports.items():
            assert path.read_bytes() == content, f"{path.name} has changed"
            if path.suffix == ".json":
                self.tally["unchanged saved report", True] += 1
                for meter in self.works.meters:
                    for figure in _report_figures(Report.model_validate_json(content), meter):
                        _check_length(meter, figure)

    def _export(self, name, **options):
        engine, tags = self.plant.engine, self.plant.project.tags
        wanted = Selection(choose_tags(engine, name, tags), layout=Layout.LONG, **options)
        export = export_samples(engine, wanted, PlainCsv(ZONE), self.works.clock_ms)
        rows = csv_rows(b"".join(export).decode())[1:]
        return [(to_ms(datetime.fromisoformat(time)), *rest) for time, _tag, *rest in rows]

    def _samples(self, meter, kind):
        rows = self._export(self.works.tag(meter, kind))
        return [(time_ms, float(value)) for time_ms, value, quality in rows if quality == "good"]

    def _exported(self, meter):
        spans = []
        for from_ms, until_ms in self.works.runs:
            if spans and from_ms - spans[-1].to_ms < 10 * INTERVAL_MS:
                from_ms = spans.pop().from_ms
            spans.append(TimeRange(from_ms, min(until_ms, self.now_ms)))
        for span in spans:
            for from_ms, value, quality, _percent in self._export(
                self.works.tag(meter, "counter"),
                span=span,
                step_ms=INTERVAL_MS,
                statistic=Statistic.CONSUMPTION,
                configured=self.plant.project.tags,
            ):
                until_ms = min(from_ms + INTERVAL_MS, self.now_ms)
                value = float(value) if value else None
                yield Figure("export", from_ms, until_ms, value, quality == "good")

    def _energy(self, meter):
        project, name = self.plant.project, self.works.tag(meter, "counter")
        (shown,) = (each for each in find_meters(project) if each.tag.id == name)
        day = to_datetime(START_MS).date() + timedelta(1)
        day = min(day, to_datetime(self.now_ms).date())
        edges = edges_needed(day, ZONE, 1)
        records = read_records(
            self.plant.engine, project, shown, Channel.ACTIVE_IMPORT, edges, self.now_ms
        )
        statement = draw_up(records, day, ZONE, self.now_ms, 1)
        for row in (*statement.profile, *statement.days, *statement.months):
            yield Figure("energy", *row.span, row.total.energy, row.total.percent == 100)


def _report_figures(report, meter):
    """With the total as the last."""
    return [
        Figure("report", to_ms(row.start), to_ms(row.end), cell.value, cell.coverage == 1)
        for row in (*report.rows, report.total)
        for heading, cell in zip(report.columns, row.cells, strict=True)
        if heading.title == f"unit {meter.unit}"
    ]


def _check_length(meter, figure):
    """The rate is steady, so a complete figure is known even where its readings were misdated."""
    if figure.is_complete:
        used = meter.used(figure.to_ms) - meter.used(figure.from_ms)
        assert abs(figure.value - used) <= meter.used(MAX_UNNOTICED_MS), f"{figure} is not {used}"
