"""What passes between a centre and a site. No I/O. Whatever is read here may be anything.

The centre asks and the site answers, so an answer is never older than its question.
"""

import zlib
from typing import Annotated, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from drivers import Kind, msg
from drivers.site.settings import is_name

FORMAT = 1
ONLINE, OFFLINE = b"online", b"offline"
EVERY_DEVICE = "*"  # in place of a name, in `Late`
MAX_BYTES = 4_000_000  # of a message, packed or unpacked
MAX_PACKET_BYTES = MAX_BYTES + 10_000
MAX_TAGS = 50_000
TAGS_AT_ONCE = 1000
MAX_SAMPLES = 20_000  # in one answer
MAX_TEXT_LENGTH = 2000
LAST_MS = 253_370_764_800_000  # the year 9999
# A site commits samples in order to well within this, so the newest are sent once more.
DISORDER_MS = 1000

_T = TypeVar("_T")


class Malformed(Exception):
    """A message that cannot be used. The text quotes nothing of the message."""


class TooLarge(Exception):
    """A message that may not be sent."""


def topic(site: str, *rest: str) -> str:
    return "/".join(("scada-web-sites", site, *rest))


def _printable(text: str) -> str:
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def _check_id(tag: str) -> str:
    device, _, name = tag.partition(".")
    if not (is_name(device) and is_name(name)):
        raise ValueError("not a tag's id")
    return tag


_TagId = Annotated[str, Field(max_length=200), AfterValidator(_check_id)]
_Token = Annotated[str, Field(max_length=64)]
_Label = Annotated[str, Field(max_length=200), AfterValidator(_printable)]
_Paragraph = Annotated[str, Field(max_length=MAX_TEXT_LENGTH), AfterValidator(_printable)]
_Time = Annotated[int, Field(ge=0, le=LAST_MS)]
_Place = Annotated[int, Field(ge=0, lt=TAGS_AT_ONCE)]  # among the tags that were asked for
_Value = bool | Annotated[int, Field(ge=-(2**63), lt=2**64)] | float | str
_PerTag = Annotated[list[_T], Field(max_length=TAGS_AT_ONCE, fail_fast=True)]
# By the English of a reason: its code and parameters, so that the centre can translate it.
_Messages = Annotated[dict[_Paragraph, _Paragraph], Field(max_length=TAGS_AT_ONCE)]
_PerSample = Annotated[list[_T], Field(max_length=MAX_SAMPLES, fail_fast=True)]


class Payload(BaseModel):
    """A message, or a part of one. Unknown keys are passed over, so that a release can add some."""

    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False)


class AskList(Payload):
    kind: Literal["list"] = "list"
    start: int = Field(ge=0, le=MAX_TAGS)


class AskReadings(Payload):
    """All readings of `tags`, or else those renewed since the answer that gave `resume`."""

    kind: Literal["readings"] = "readings"
    tags: _PerTag[_TagId] = []
    resume: _Token | None = None


class AskLate(Payload):
    kind: Literal["late"] = "late"
    after: _Time


class AskHistory(Payload):
    kind: Literal["history"] = "history"
    tags: _PerTag[tuple[_TagId, _Time]]  # each from a time of its own
    limit: int = Field(ge=1, le=MAX_SAMPLES // 2)


class Listed(Payload):
    id: _TagId
    type: Kind
    unit: _Label = ""
    description: _Paragraph = ""
    decimals: int | None = Field(None, ge=0, le=15)
    states: dict[Annotated[int, Field(ge=-(2**64), le=2**64)], _Label] = Field({}, max_length=5000)
    bits: dict[Annotated[int, Field(ge=0, le=63)], _Label] = {}


class TagList(Payload):
    kind: Literal["list"] = "list"
    revision: _Token
    total: int = Field(ge=0, le=MAX_TAGS)
    tags: _PerTag[Listed]


class Readings(Payload):
    kind: Literal["readings"] = "readings"
    revision: _Token  # of the list that describes them
    clock_ms: _Time
    resume: _Token | None  # None: the one given is not known, so name the tags again
    good: _PerTag[tuple[_Place, _Value, _Time]] = []
    flawed: _PerTag[
        tuple[_Place, _Value | None, _Time | None, Literal["stale", "bad"], _Paragraph]
    ] = []
    messages: _Messages = {}


class Late(Payload):
    kind: Literal["late"] = "late"
    number: _Time
    from_ms: dict[_Token, _Time] = Field(max_length=MAX_TAGS)  # by device


class Run(Payload):
    """All of one tag's samples from the time asked for, up to some time."""

    place: _Place
    steps_ms: _PerSample[_Time]  # each from the sample before, and the first from 1970
    values: _PerSample[_Value | None]  # None is a bad sample, or a gap
    gaps: _PerSample[int] = []  # which of them start a gap
    next_ms: _Time  # nothing before this is left to ask for
    more: bool = False
    overdue: bool = False  # the site's own database is behind
    hold_ms: _Time | None = None  # for how long one of a meter's records can be believed


class HistoryPage(Payload):
    kind: Literal["history"] = "history"
    runs: _PerTag[Run]  # tags that did not fit are left out


class Refusal(Payload):
    kind: Literal["refusal"] = "refusal"
    reason: _Paragraph
    messages: _Messages = {}


Question = AskList | AskReadings | AskLate | AskHistory
Answer = TagList | Readings | Late | HistoryPage | Refusal

_QUESTIONS: TypeAdapter[Question] = TypeAdapter(Annotated[Question, Field(discriminator="kind")])
_ANSWERS: TypeAdapter[Answer] = TypeAdapter(Annotated[Answer, Field(discriminator="kind")])


def pack(message: Payload) -> bytes:
    text = message.model_dump_json().encode()
    if len(text) > MAX_BYTES:
        raise TooLarge
    return bytes([FORMAT]) + zlib.compress(text)


def read_question(payload: bytes) -> Question:
    return _read(_QUESTIONS, payload)


def read_answer(payload: bytes) -> Answer:
    answer = _read(_ANSWERS, payload)
    if isinstance(answer, HistoryPage):
        if sum(len(run.values) for run in answer.runs) > MAX_SAMPLES:
            raise Malformed(msg("it has more than {count:,} samples", MAX_SAMPLES))
        for run in answer.runs:
            if len(run.steps_ms) != len(run.values) or sum(run.steps_ms) > LAST_MS:
                raise Malformed(msg("its times do not fit its values"))
    return answer


def _read(kinds: TypeAdapter[_T], payload: bytes) -> _T:
    if payload[:1] != bytes([FORMAT]):
        raise Malformed(
            msg("it is not in format {number}; run the same version at both ends", FORMAT)
        )
    unpacker = zlib.decompressobj()
    try:
        text = unpacker.decompress(payload[1:], MAX_BYTES + 1)
    except zlib.error:
        raise Malformed(msg("it is damaged")) from None
    if len(text) > MAX_BYTES:
        raise Malformed(msg("it is larger than {size} MB", MAX_BYTES // 10**6))
    if not unpacker.eof or unpacker.unused_data:
        raise Malformed(msg("it is damaged"))
    try:
        return kinds.validate_json(text)
    except ValidationError:
        raise Malformed(msg("its content is not what the format allows")) from None
