"""Status codes, and the refusal of a request with one."""

from collections.abc import Sequence
from typing import TypeVar

from asyncua import ua
from asyncua.ua.status_codes import StatusCodes

T = TypeVar("T")

Code = StatusCodes


class UaFault(Exception):
    """A request, or one operation in it, is refused with this status code."""

    def __init__(self, code: int) -> None:
        super().__init__(status(code).name)
        self.code = code


def status(code: int) -> ua.StatusCode:
    return ua.StatusCode(ua.UInt32(code))


def operations(asked: Sequence[T] | None, limit: int) -> Sequence[T]:
    if not asked:
        raise UaFault(Code.BadNothingToDo)
    if len(asked) > limit:
        raise UaFault(Code.BadTooManyOperations)
    return asked
