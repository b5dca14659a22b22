"""Random sequences of steps: making, running and shrinking them.

`python -m tests.runtime.model.sequences FIRST_SEED COUNT` is the long run.
"""

import asyncio
import logging
import sys
import traceback
from collections import Counter
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from tests.runtime.model.oracle import Oracle
from tests.runtime.model.threads import ThreadedLoop, virtual_threads
from tests.runtime.model.works import CLOCK_ERRORS_MS, KINDS, Works

CLOCKS = [*CLOCK_ERRORS_MS, "1970", "right", "right"]
OFF_TIMES = [0, 3, 40, *4 * ["half hour"], "midnight", "midnight", 3 * 3600, 62 * 3600]
ACTIONS = ["write", "change level", "change level", "acknowledge", "switch service"]
PAUSES_S = [0.003, 0.03, 0.3, 1, 3, 6, 6, 12, 12, 25]
TROUBLES = ["outage", "restart", "clock", "database", "rename", "vanish", "replace"]


def make_steps(seed):
    """Each sequence has only some kinds of trouble, so that one does not always excuse another."""
    random = Random(seed)
    pick = random.choice
    troubles = random.sample(TROUBLES, pick((1, 2, 2, 3, 4, 7))) + ["restart"] * pick((0, 1, 2))

    def renaming():
        kinds = random.sample(KINDS, pick((1, 2, 4)))
        return {kind: random.sample(range(4), 3) for kind in kinds}

    def restart():
        clock = pick([*CLOCKS, *3 * ["last shutdown"], None]) if "clock" in troubles else None
        names = pick([renaming(), None]) if "rename" in troubles else None
        return "restart", pick(("stop", "kill")), pick(OFF_TIMES), clock, names

    def vanish():
        clock = pick(CLOCKS) if "clock" in troubles else "right"
        meanwhile = [("step_clock", clock), ("restart", pick(("stop", "kill")), 1, clock, None)]
        return "vanish", pick((1, 2, 3)), 3, *pick(meanwhile)

    makers = {
        "outage": lambda: ("switch_contact", pick((1, 2, 3, "line"))),
        "restart": restart,
        "clock": lambda: ("step_clock", pick(CLOCKS)),
        "database": lambda: ("switch_database",),
        "rename": lambda: ("rename", renaming()),
        "vanish": vanish,
        "replace": lambda: pick(
            [("replace_meter", pick((1, 2, 3)), pick((0.5, 8))), ("record_replacements",)]
        ),
    }
    steps = [("switch_database",)] * ("database" in troubles and random.random() < 0.2)
    first_clock = pick(CLOCKS) if "clock" in troubles and random.random() < 0.2 else None
    steps += [("restart", "stop", 0, first_clock, None), ("wait", 15)]
    for _ in range(random.randint(6, 14)):
        if random.random() < 0.6:
            steps.append(("operate", pick((1, 2, 3)), pick(ACTIONS)))
        steps.append(makers[pick(troubles)]())
        steps.append(("wait", round(pick(PAUSES_S) * random.uniform(1, 1.3), 3)))
    return steps


def run(seed, steps):
    """Gives the oracle's tally, or raises at the first thing that is wrong."""
    random, errors = Random(seed), []

    async def go_through(works):
        asyncio.get_running_loop().set_exception_handler(lambda _, error: errors.append(error))
        try:
            for name, *arguments in [*steps, ("mend_all",)]:
                await getattr(works, name)(*arguments)
                await asyncio.sleep(1e-6)  # so that a step never falls between a request and reply
            return Oracle(works).check_all()
        finally:
            await works.plant.stop()

    with TemporaryDirectory() as folder, virtual_threads():
        works = Works(Path(folder, "project"), roll_over_s=random.choice((20, 50, 900, 40_000)))
        runner = asyncio.Runner(loop_factory=lambda: ThreadedLoop(random))
        with works.failing_database(), runner:
            tally = runner.run(go_through(works))
    assert not errors
    return tally


def check(seed, steps=None):
    """Like `run`, but a failure names its seed and the fewest steps that still cause it."""
    steps = steps or make_steps(seed)
    try:
        return run(seed, steps)
    except Exception as error:
        failure = error
    for at in reversed(range(steps.index(("wait", 15)) + 1, len(steps))):
        try:
            run(seed, fewer := steps[:at] + steps[at + 1 :])
        except Exception as error:
            if _place(error) == _place(failure):
                steps, failure = fewer, error
    listed = "".join(f"    {step},\n" for step in steps)
    raise AssertionError(f"this fails:\ncheck({seed}, [\n{listed}])") from failure


def _place(error):
    return traceback.extract_tb(error.__traceback__)[-1][:2]


def main(first_seed, count):
    logging.disable()
    seeds, tally = range(first_seed, first_seed + count), Counter()
    for seed in seeds:
        tally += check(seed)
    print(f"{count} sequences with {sum(len(make_steps(seed)) for seed in seeds)} steps are right.")
    for kind in sorted({kind for kind, _ in tally}):
        exact, every = tally[kind, True], tally[kind, True] + tally[kind, False]
        print(f"{kind}: {exact} of {every} are exact ({exact / every:.0%})")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
