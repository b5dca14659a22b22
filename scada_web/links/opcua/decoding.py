"""Decodes what a client sent, in no more memory than its size suggests.

asyncua would make an array of billions of nulls from five bytes, and has no setting against it. No
request here needs an array value, so requests go through a copy of its decoder that refuses them.
The rest of the process, where the OPC UA driver reads arrays, keeps asyncua as it is. This relies
on a call inside that module, and test_decoding.py fails if asyncua stops making it.
"""

import importlib.util
from typing import Any, NoReturn, TypeVar

from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua import ua_binary

from scada_web.links.opcua.status import Code, UaFault

T = TypeVar("T")


def _refuse_array(_kind: ua.VariantType, _data: Buffer) -> NoReturn:
    raise UaFault(Code.BadEncodingLimitsExceeded)


_spec: Any = ua_binary.__spec__
_decoder: Any = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(_decoder)
_decoder.unpack_uatype_array = _refuse_array


def decode(kind: type[T], message: bytes) -> T:
    try:
        decoded: T = _decoder.struct_from_binary(kind, Buffer(message))
    except UaFault:
        raise
    except Exception as error:  # asyncua raises a dozen kinds
        raise UaFault(Code.BadDecodingError) from error
    return decoded


def decode_start(message: bytes) -> tuple[ua.NodeId, ua.RequestHeader]:
    """What every request starts with."""
    request = decode(ua.CloseSecureChannelRequest, message)  # it has nothing else
    return request.TypeId, request.RequestHeader
