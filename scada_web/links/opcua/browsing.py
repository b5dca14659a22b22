"""Walking the address space: Browse, BrowseNext and TranslateBrowsePathsToNodeIds."""

from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from asyncua import ua

from scada_web.links.opcua import limits
from scada_web.links.opcua.continuation import ContinuationPoints
from scada_web.links.opcua.ids import bare
from scada_web.links.opcua.nodes import Nodes
from scada_web.links.opcua.standard import with_subtypes
from scada_web.links.opcua.status import Code, operations, status

_WHOLE_PATH = 2**32 - 1
_MAX_PATH = 32


class _Walk(NamedTuple):
    references: Iterator[ua.ReferenceDescription]
    page_size: int


class ViewService:
    """Answers one session's requests to browse, a page at a time."""

    def __init__(self, nodes: Nodes) -> None:
        self._nodes = nodes
        self._points = ContinuationPoints[_Walk]()

    async def browse(self, asked: ua.BrowseParameters) -> ua.BrowseResponse:
        page_size = asked.RequestedMaxReferencesPerNode or limits.MAX_RESULTS_PER_REPLY
        walks = [
            _Walk(self._matching(each), page_size) if each.NodeId in self._nodes else None
            for each in operations(asked.NodesToBrowse, limits.MAX_NODES_PER_BROWSE)
        ]
        return ua.BrowseResponse(Results=self._pages(walks, Code.BadNodeIdUnknown))

    async def browse_next(self, asked: ua.BrowseNextParameters) -> ua.BrowseNextResponse:
        points = operations(asked.ContinuationPoints, limits.MAX_NODES_PER_BROWSE)
        walks = [self._points.take(point) for point in points]
        if asked.ReleaseContinuationPoints:
            walks = [walk and _Walk(iter(()), 0) for walk in walks]
        results = self._pages(walks, Code.BadContinuationPointInvalid)
        return ua.BrowseNextResponse(Parameters=ua.BrowseNextResult(results))

    async def translate(
        self, asked: ua.TranslateBrowsePathsToNodeIdsParameters
    ) -> ua.TranslateBrowsePathsToNodeIdsResponse:
        paths = operations(asked.BrowsePaths, limits.MAX_NODES_PER_BROWSE)
        return ua.TranslateBrowsePathsToNodeIdsResponse(Results=list(map(self._follow, paths)))

    def _pages(self, walks: list[_Walk | None], if_none: int) -> list[ua.BrowseResult]:
        results, room = [], limits.MAX_RESULTS_PER_REPLY
        for walk in walks:
            if walk is None:
                results.append(ua.BrowseResult(status(if_none)))
                continue
            page = list(islice(walk.references, max(1, min(room, walk.page_size))))
            room -= len(page)
            point = None
            if following := next(walk.references, None):
                rest = chain([following], walk.references)
                point = self._points.keep(_Walk(rest, walk.page_size))
            results.append(ua.BrowseResult(status(Code.Good), point, page))
        return results

    def _matching(self, asked: ua.BrowseDescription) -> Iterator[ua.ReferenceDescription]:
        kinds = _kinds(asked.ReferenceTypeId, subtypes=asked.IncludeSubtypes)
        classes = asked.NodeClassMask
        both_ways = asked.BrowseDirection == ua.BrowseDirection.Both
        forward = asked.BrowseDirection == ua.BrowseDirection.Forward
        return (
            reference
            for reference in self._nodes.references(bare(asked.NodeId))
            if (both_ways or reference.IsForward == forward)
            and (kinds is None or reference.ReferenceTypeId in kinds)
            and (not classes or classes & reference.NodeClass)
        )

    def _follow(self, path: ua.BrowsePath) -> ua.BrowsePathResult:
        steps = path.RelativePath.Elements
        if path.StartingNode not in self._nodes:
            return ua.BrowsePathResult(status(Code.BadNodeIdUnknown))
        if not 0 < len(steps) <= _MAX_PATH:
            code = Code.BadQueryTooComplex if steps else Code.BadNothingToDo
            return ua.BrowsePathResult(status(code))
        reached = {path.StartingNode}
        for step in steps:
            kinds = _kinds(step.ReferenceTypeId, subtypes=step.IncludeSubtypes)
            reached = {
                reference.NodeId
                for node_id in reached
                for reference in self._nodes.references(node_id, step.TargetName.Name or "")
                if reference.BrowseName == step.TargetName
                and reference.IsForward != step.IsInverse
                and (kinds is None or reference.ReferenceTypeId in kinds)
            }
        targets = [ua.BrowsePathTarget(node_id, _WHOLE_PATH) for node_id in reached]
        return ua.BrowsePathResult(status(Code.Good if targets else Code.BadNoMatch), targets)


def _kinds(kind: ua.NodeId, *, subtypes: bool) -> frozenset[ua.NodeId] | None:
    """The types of reference to follow. None is all."""
    if kind.is_null():
        return None
    is_standard = kind.NamespaceIndex == 0 and isinstance(kind.Identifier, int)
    if subtypes and is_standard:
        return with_subtypes(int(kind.Identifier))
    return frozenset([bare(kind)])
