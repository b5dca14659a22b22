"""Waiting for the database, but not for long."""

import asyncio
from concurrent.futures import Future

from scada_web.core.database import DatabaseError


async def saved(stored: Future[None], within_s: float) -> bool:
    try:
        if stored.done():
            stored.result()
        else:
            await asyncio.wait_for(asyncio.wrap_future(stored), within_s)
    except (DatabaseError, TimeoutError):
        return False
    return True
