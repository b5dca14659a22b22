"""The example of release 1's docs/architecture.md, with the address as an argument."""

import asyncio
import sys

from drivers import Line, LineSettings, protocols


async def main() -> None:
    modbus = protocols()["modbus-tcp"]
    async with Line(LineSettings(tcp=sys.argv[1])) as line:
        driver = modbus.driver(line, modbus.settings(address=1))
        plan = driver.plan({"volts": modbus.point(input=0, type="float32")})
        for block in plan.next_cycle():
            print(block.names, await block.read())


asyncio.run(main())
