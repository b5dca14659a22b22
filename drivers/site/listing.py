"""At a centre: a site's list of tags, and the tags that stand for them here."""

import hashlib
from collections.abc import Sequence

from drivers import msg
from drivers.site.rpc import NoAnswer, RpcClient
from drivers.site.settings import MAX_NAME_LENGTH, is_name
from drivers.site.wire_format import AskList, Listed, TagList

_MAX_CHARACTERS = 16_000_000
_MAX_PAGES = 200
_SEPARATOR = "__"


async def fetch_tags(client: RpcClient, timeout_s: float) -> tuple[str, list[Listed]]:
    """The list's revision, and all of it."""
    listed: list[Listed] = []
    revision, size = None, 0
    for _ in range(_MAX_PAGES):
        page = await client.ask(AskList(start=len(listed)), TagList, timeout_s)
        if page.revision != (revision or page.revision):
            listed, revision = [], None
            continue
        listed, revision = listed + page.tags, page.revision
        size += sum(map(_size_of, page.tags))
        if size > _MAX_CHARACTERS or len(listed) > page.total:
            break
        if len(listed) == page.total:
            return revision, listed
    raise NoAnswer(msg("the site's list of tags is too long, or keeps changing"))


def profile_tags(listed: Sequence[Listed]) -> dict[str, dict[str, object]]:
    return {local_name(tag.id): _keys_of(tag) for tag in listed}


def local_name(source: str) -> str:
    """`pump.speed` becomes `pump__speed`. Where that could be another's name, a hash is added."""
    device, _, tag = source.partition(".")
    name = f"{device}{_SEPARATOR}{tag}"
    if name.partition(_SEPARATOR)[0] == device and is_name(name):
        return name
    # With no separator in it, it is no plain name either.
    stem = "_".join("".join(c if c.isalnum() else " " for c in source).split())
    mark = hashlib.sha256(source.encode()).hexdigest()[:12]
    return f"{stem[: MAX_NAME_LENGTH - len(mark) - 1].rstrip('_')}_{mark}"


def _keys_of(tag: Listed) -> dict[str, object]:
    return {"source": tag.id, **tag.model_dump(exclude={"id"})}


def _size_of(tag: Listed) -> int:
    texts = (tag.id, tag.unit, tag.description, *tag.states.values(), *tag.bits.values())
    return sum(len(text) + 10 for text in texts)
