"""Prints a message of each kind as release 1 packs it. It runs on that release alone."""

from scada_web.sites import messages as wire

NOW_MS = 1_767_225_600_000
SPEED = {"unit": "об/хв", "description": "Shaft", "decimals": 1}
MODE = {"states": {0: "Stopped"}, "bits": {3: "Fault"}}
RUN = {"steps_ms": [NOW_MS, 5, 5], "values": [1.5, None, None], "gaps": [2], "next_ms": NOW_MS + 11}

for message in (
    wire.AskList(start=0),
    wire.AskReadings(tags=["pump.speed", "піч.mode"]),
    wire.AskReadings(resume="token"),
    wire.AskLate(after=3),
    wire.AskHistory(tags=[("pump.speed", NOW_MS)], limit=100),
    wire.TagList(
        revision="r1",
        total=2,
        tags=[
            wire.Listed(id="pump.speed", type="float", **SPEED),
            wire.Listed(id="піч.mode", type="int", **MODE),
        ],
    ),
    wire.Readings(
        revision="r1",
        clock_ms=NOW_MS,
        resume="token",
        good=[(place, value, NOW_MS) for place, value in enumerate([1.5, 2**64 - 1, True, "Б-7"])],
        flawed=[(4, 7, NOW_MS, "stale", "no reply"), (5, None, None, "bad", "sensor break")],
    ),
    wire.Late(number=4, from_ms={"pump": NOW_MS}),
    wire.History(runs=[wire.Run(place=0, more=True, overdue=True, hold_ms=60_000, **RUN)]),
    wire.Refusal(reason="too many questions"),
):
    print("question" if isinstance(message, wire.Question) else "answer", wire.pack(message).hex())
