"""Python's garbage collection, arranged so that it seldom holds up a poll.

A full collection stops everything for about 0.2 ms a viewer. Python starts one whenever many
objects have been made, even if as many were freed, as when a crowd reconnects.
"""

import asyncio
import gc
import sys

_USUAL_THRESHOLDS = gc.get_threshold()
_NEVER = 2**30
_CHECK_EVERY_S = 5
_GROWTH = 1.25
_MAX_CHECKS = 720  # an hour: a little garbage can hold on to large buffers


def take_over() -> None:
    """Once started. What exists by then stays, so no collection need go through it."""
    gc.freeze()
    gc.set_threshold(*gc.get_threshold()[:2], _NEVER)
    gc.enable()


def give_back() -> None:
    """Once a plant has stopped in a process that goes on, or it would stay frozen for ever."""
    gc.unfreeze()
    gc.collect()
    gc.set_threshold(*_USUAL_THRESHOLDS)
    gc.enable()


async def collect_as_memory_grows() -> None:
    least_blocks, checks = sys.getallocatedblocks(), 0
    while True:
        await asyncio.sleep(_CHECK_EVERY_S)
        blocks, checks = sys.getallocatedblocks(), checks + 1
        if blocks > _GROWTH * least_blocks or checks >= _MAX_CHECKS:
            gc.collect()
            least_blocks, checks = sys.getallocatedblocks(), 0
