"""Decoding what a client sent, in no more memory than its size suggests."""

from typing import Any, TypeVar

from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua import ua_binary

from scada_web.links.opcua.status import Code, Refusal

T = TypeVar("T")


class _FromClient(Buffer):
    def copy(self, size: int = -1) -> "_FromClient":
        part = super().copy(size)
        return _FromClient(part._data, part.cur_pos, len(part))


_unpack_array = ua_binary.unpack_uatype_array


def _unpack_array_unless_from_client(kind: ua.VariantType, data: Any) -> Any:
    """asyncua would make billions of items from five bytes. No request here needs an array."""
    if isinstance(data, _FromClient):
        raise Refusal(Code.BadEncodingLimitsExceeded)
    return _unpack_array(kind, data)


ua_binary.unpack_uatype_array = _unpack_array_unless_from_client  # type: ignore[assignment]


def decode(kind: type[T], message: bytes) -> T:
    try:
        decoded: T = ua_binary.struct_from_binary(kind, _FromClient(message))
    except Refusal:
        raise
    except Exception as error:  # asyncua raises a dozen kinds
        raise Refusal(Code.BadDecodingError) from error
    return decoded


def decode_start(message: bytes) -> tuple[ua.NodeId, ua.RequestHeader]:
    """What every request starts with."""
    request = decode(ua.CloseSecureChannelRequest, message)  # it has nothing else
    return request.TypeId, request.RequestHeader
