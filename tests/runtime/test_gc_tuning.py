import asyncio
import gc
import sys
import weakref

import pytest

from scada_web.runtime.gc_tuning import collect_as_memory_grows
from tests.support.virtual import virtual_time


class Knot:
    def __init__(self, blocks):
        self.itself, self.load = self, [object() for _ in range(blocks)]


@pytest.mark.parametrize(("share", "kept_s", "gone_s"), [(0.5, 2, 10), (0, 3000, 3700)])
@virtual_time
async def test_much_garbage_is_collected_soon_and_a_little_within_the_hour(share, kept_s, gone_s):
    gc.disable()
    collector = asyncio.create_task(collect_as_memory_grows())
    try:
        await asyncio.sleep(0)
        knot = weakref.ref(Knot(round(share * sys.getallocatedblocks())))
        await asyncio.sleep(kept_s)
        assert knot() is not None
        await asyncio.sleep(gone_s - kept_s)
        assert knot() is None
    finally:
        collector.cancel()
        gc.enable()
