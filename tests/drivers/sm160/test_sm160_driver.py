import asyncio
import json
import random
import time

import pytest

from drivers import BadRange, Line, LineSettings, NoReply, OutcomeUnknown
from drivers.capture import Capture
from drivers.sm160 import session
from drivers.sm160.datagrams import FileRefused, FileTooLarge
from drivers.sm160.session import REFUSAL_PAUSE_S, SignInRefused
from drivers.sm160.simulation.files import DAMAGES
from scada_web.simulator import ModbusTcpBus, SerialBus, Sm160Device
from tests.support.devices.wire import HANG_UP, SERIAL, TCP, Master, Wire, through
from tests.support.needs import reference_file
from tests.support.virtual import now, virtual_time

PASSWORD, RESPONSE = "12345", "B0 98 6D 6B F3 EF D3 19 FF D4 8F 0E A1 07 9F FC"
CONTENT = random.Random(1).randbytes(50_000)
on_each_line = pytest.mark.parametrize("medium", ["tcp", "serial", "echoing"])


@pytest.fixture(autouse=True)
def _no_earlier_refusals(monkeypatch):
    monkeypatch.setattr(session, "_refused_until", {})


class Rig:
    def __init__(self, medium, password=PASSWORD, **settings):
        self.device = Sm160Device(password=PASSWORD, challenge=lambda: b"\x01" * 16)
        self.device.files["/f"] = CONTENT
        answer = through((ModbusTcpBus if medium == "tcp" else SerialBus)(self.device))
        self.answer = (lambda sent: sent + answer(sent)) if medium == "echoing" else answer
        self.wire = Wire(self.answer)
        self.line = Line(LineSettings(**(TCP if medium == "tcp" else SERIAL)), self.wire)
        self.master = Master(self.line, "sm160", password=password, **settings)
        self.driver = self.master.driver

    def fetch(self, *arguments):
        return self.driver.read_file("/f", *arguments).run()


@virtual_time
async def test_our_requests_are_the_printed_ones():
    printed = json.loads(reference_file("sm160-frames.json").read_text(encoding="utf-8"))
    file = printed["read_file"]
    exchanges = printed["sign_in"]["exchanges"] + file["exchanges"]
    replies = {bytes.fromhex(each["request"]): bytes.fromhex(each["reply"]) for each in exchanges}
    wire = Wire(replies.get)
    line = Line(LineSettings(**TCP), wire)
    line.next_transaction = iter([2, 3, 1, 2, 3, 4, 5, 6]).__next__  # two printed sessions
    driver = Master(line, "sm160", password=PASSWORD, frame_size=file["frame_size"]).driver
    assert await driver.read_file(file["path"]).run() == file["content"].encode()
    assert wire.sent == list(replies)


@on_each_line
@virtual_time
async def test_each_group_is_read_whole_and_alone(medium):
    rig = Rig(medium)
    rig.device.contacts, rig.device.time_ms = 0xFFE5, round(1000 * time.time()) - 600_000
    items = ["clock", "clock_offset", "clock_correction", *(f"di{n}" for n in range(1, 7))]
    read = await rig.master.read_all(**{item: {"item": item} for item in items})
    assert [read[item] for item in items[2:]] == [0, True, False, True, False, False, True]
    assert read["clock_offset"] == pytest.approx(-600, abs=10)
    assert read["clock"] == pytest.approx(time.time() - 600, abs=10)
    assert len(rig.wire.sent) == 2 + 3


@on_each_line
@virtual_time
async def test_it_signs_in_once_a_connection_and_again_when_told_to(medium):
    rig = Rig(medium)
    await rig.master.read(item="di1")
    await Master(rig.line, "sm160", password=PASSWORD).read(item="di1")
    assert rig.device.sign_ins == 1
    rig.wire.drop()
    await rig.master.read(item="di1")
    assert rig.device.sign_ins == 2
    rig.device.drop_sessions()
    await rig.master.write(-83.29, item="clock_correction")
    assert rig.device.sign_ins == 3
    assert bytes.fromhex("10 0008 0002 04 FB091870") in rig.wire.sent[-1]


@on_each_line
@virtual_time
async def test_a_refused_password_is_tried_again_only_rarely(medium):
    rig, other_line = Rig(medium, "wrong-one"), Rig(medium, "wrong-one")
    for each in (rig, rig, other_line):
        for ask in (each.driver.probe, each.driver.identify, each.fetch):
            with pytest.raises(SignInRefused, match="refused the password of user root") as caught:
                await ask()
            assert "wrong-one" not in repr(caught.value)
    assert (rig.device.refused_sign_ins, other_line.wire.sent) == (1, [])
    await Master(rig.line, "sm160", password=PASSWORD).read(item="di1")
    rig.device.password = "wrong-one"
    await asyncio.sleep(REFUSAL_PAUSE_S)
    assert await rig.master.read(item="di1") is False


@on_each_line
@virtual_time
async def test_the_response_is_in_no_frame_and_no_error(medium):
    rig = Rig(medium)
    rig.line.capture = Capture()
    rig.wire.respond = lambda sent: sent[:-1] if b"\x46\x05" in sent else rig.answer(sent)
    with pytest.raises(NoReply, match="only noise") as caught:
        await rig.master.read(item="di1")
    shown = str([frame.show() for frame in rig.line.capture.frames_after(0, now() + 1)])
    assert "46 05 ** **" in shown
    assert "sign-in challenge" in shown or medium == "echoing"
    assert RESPONSE[:8] not in shown + str(caught.value)


@on_each_line
@virtual_time
async def test_the_probe_is_an_echo_which_the_adapters_own_cannot_pass_for(medium):
    rig = Rig(medium)
    await rig.driver.probe()
    assert rig.wire.sent[-1][7 if medium == "tcp" else 1] == 8
    assert bool(rig.line.echoes) == (medium == "echoing")
    rig.wire.respond = lambda sent: sent if medium == "echoing" else None
    with pytest.raises(NoReply):
        await rig.driver.probe(0.05)
    rig.wire.respond = rig.answer
    await rig.driver.probe()


@on_each_line
@virtual_time
async def test_a_late_reply_is_not_taken_for_the_next(medium):
    rig = Rig(medium)
    await rig.driver.probe()
    held = []
    rig.wire.respond = lambda sent: held.append(rig.answer(sent).removeprefix(sent))
    with pytest.raises(NoReply):
        await rig.master.read(item="di1")
    rig.device.contacts = 1
    rig.wire.respond = lambda sent: (held.pop() if held else b"") + rig.answer(sent)
    assert await rig.master.read(item="di1") is True


@on_each_line
@virtual_time
async def test_writes_of_the_clock(medium):
    rig, in_2050_s = Rig(medium), 2_530_000_000
    with pytest.raises(BadRange, match="exception 03"):
        await rig.master.write(in_2050_s, item="clock")
    await rig.master.write(in_2050_s, item="unchecked_clock")
    assert rig.device.time_ms / 1000 == pytest.approx(in_2050_s, abs=10)
    for value, item in [(2101, "clock_correction"), (1.7e12, "clock"), (1, "di1")]:
        with pytest.raises(ValueError, match=r"at most|since 1970|only be read"):
            await rig.master.write(value, item=item)
    is_write = lambda sent: b"\xff\x10\0\0\0\x04" in sent  # noqa: E731
    rig.wire.sent.clear()
    rig.wire.respond = lambda sent: None if is_write(sent) else rig.answer(sent)
    with pytest.raises(OutcomeUnknown):
        await rig.master.write(0, item="clock_offset")
    assert sum(map(is_write, rig.wire.sent)) == 1


@on_each_line
@pytest.mark.parametrize("piece", [7, 1460])
@virtual_time
async def test_large_frames_arrive_in_pieces_for_longer_than_the_timeout(medium, piece):
    rig = Rig(medium, frame_size=20480)

    def trickle(sent):
        reply = rig.answer(sent)
        return [(0.001 + at / 20_000, reply[at : at + piece]) for at in range(0, len(reply), piece)]

    rig.wire.respond = trickle
    assert await rig.fetch(25_000) == CONTENT[25_000:]
    assert len(rig.wire.sent) == 2 + 1 + 2


@on_each_line
@virtual_time
async def test_a_step_moves_one_frame_and_polls_fit_between(medium):
    rig = Rig(medium)
    rig.device.largest_frame = 58
    transfer, content = rig.driver.read_file("/f", 10, 300), None
    while content is None:
        assert await rig.master.read(item="di1") is False
        before = len(rig.wire.sent)
        content = await transfer.step()
        assert len(rig.wire.sent) == before + 1
    assert content == CONTENT[10:310]


@on_each_line
@pytest.mark.parametrize("damage", DAMAGES)
@virtual_time
async def test_a_damaged_transfer_is_repeated(medium, damage):
    rig = Rig(medium, frame_size=1000)
    rig.device.damage_frame(damage, after=2)
    assert await rig.fetch(0, 3000) == CONTENT[:3000]
    assert len(rig.device.file_reads) == 2


@on_each_line
@pytest.mark.parametrize("mishap", ["hang up", "cut", "sign out"])
@virtual_time
async def test_an_interrupted_transfer_is_repeated(medium, mishap):
    rig = Rig(medium, frame_size=1000)

    def respond(sent):
        if len(rig.wire.sent) != 5:
            return rig.answer(sent)
        if mishap == "sign out":
            rig.device.drop_sessions()
        return {"hang up": HANG_UP, "cut": rig.answer(sent)[:500]}.get(mishap) or rig.answer(sent)

    rig.wire.respond = respond
    assert await rig.fetch(0, 3000) == CONTENT[:3000]
    assert len(rig.device.file_reads) == 2


@on_each_line
@virtual_time
async def test_repeats_are_bounded(medium):
    rig = Rig(medium)
    for _ in range(4):
        rig.device.damage_frame("crc16", after=1)
    with pytest.raises(NoReply, match="failed 3 times: a frame's checksum is wrong"):
        await rig.fetch()
    assert len(rig.device.file_reads) == 3


@on_each_line
@virtual_time
async def test_a_missing_file_and_one_past_the_limit_are_refused_at_once(medium):
    rig = Rig(medium, frame_size=1000, max_file_size="2kB")
    with pytest.raises(FileRefused, match=r"the SM160 answered: \w.* \(status -?\d+\)"):
        await rig.driver.read_file("/missing").run()
    rig.wire.sent.clear()
    with pytest.raises(FileTooLarge, match="2000 bytes"):
        await rig.fetch()
    assert len(rig.wire.sent) == 1 + 3
    assert await rig.fetch(0, 2000) == CONTENT[:2000]
    assert await rig.fetch(len(CONTENT)) == b""
