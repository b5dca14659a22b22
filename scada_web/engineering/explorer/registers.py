"""Reading a range of a Modbus table, around the addresses that the device does not have."""

from collections import deque
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from drivers import Block, Busy, DeviceSettings, Driver, Refused, Result, protocols
from drivers.errors import ConnectionLost
from drivers.modbus.settings import ModbusPoint, Table
from scada_web.acquisition.polling.line_owner import LineOwner

MAX_REGISTERS = 125

_PREFIXES = {Table.COIL: 0, Table.DISCRETE: 1, Table.INPUT: 3, Table.HOLDING: 4}


@dataclass
class Registers:
    replies: dict[int, list[int]] = field(default_factory=dict)  # by first address
    holes: dict[int, str] = field(default_factory=dict)  # with the device's reason


def manual_number(table: Table, address: int) -> str:
    """As in 40108 for holding register 107."""
    return f"{_PREFIXES[table]}{address + 1:04d}"


def address_range(start: int, count: int) -> range:
    if start + count > 0x10000:
        raise ValueError("the range runs past the last address, 65535")
    return range(start, start + count)


async def read_registers(
    owner: LineOwner,
    protocol: str,
    settings: DeviceSettings,
    table: Table,
    addresses: Collection[int],
) -> Registers:
    """Each request takes its own turn on the line. Raises a DriverError if one gets no answer."""
    driver = protocols()[protocol].driver(owner.line, settings)
    found = Registers()
    queue = deque(block for run in _runs(addresses) for block in _blocks(driver, table, run))
    while queue:
        block = queue.popleft()
        run = sorted(map(int, block.names))
        try:
            values = dict(zip(block.names, (await _read(owner, block)).values, strict=True))
        except Refused as refusal:
            if len(run) == 1:
                found.holes[run[0]] = str(refusal)
            else:
                halves = [each for half in _halves(run) for each in _blocks(driver, table, half)]
                queue.extendleft(reversed(halves))
        else:
            found.replies[run[0]] = [int(values[str(address)] or 0) for address in run]
    return found


async def _read(owner: LineOwner, block: Block) -> Result:
    try:
        return await owner.submit(block.read)
    except (ConnectionLost, Busy):
        return await owner.submit(block.read)


def _blocks(driver: Driver, table: Table, run: Iterable[int]) -> Iterable[Block]:
    points = {str(at): ModbusPoint.model_validate({table.value: at}) for at in run}
    return driver.plan(points).blocks()


def _runs(addresses: Iterable[int]) -> list[list[int]]:
    runs: list[list[int]] = []
    for address in sorted(addresses):
        if runs and runs[-1][-1] == address - 1:
            runs[-1].append(address)
        else:
            runs.append([address])
    return runs


def _halves(run: list[int]) -> tuple[list[int], list[int]]:
    """Cut before an even address if possible: meters refuse half of a 32-bit value."""
    middle = len(run) // 2
    if run[middle] % 2 and middle + 1 < len(run):
        middle += 1
    return run[:middle], run[middle:]
