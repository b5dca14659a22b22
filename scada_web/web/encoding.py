"""JSON, quickly."""

import json

import orjson
from starlette.responses import JSONResponse

from scada_web.web.middleware.reply_language import for_reader


def encode_json(content: object) -> bytes:
    try:
        return orjson.dumps(content, option=orjson.OPT_NON_STR_KEYS)
    except orjson.JSONEncodeError:
        # orjson refuses whole numbers beyond 64 bits, which a scaled counter can reach.
        return json.dumps(content, separators=(",", ":")).encode()


class JsonResponse(JSONResponse):
    def render(self, content: object) -> bytes:
        return encode_json(for_reader(content))
