"""A session's subscriptions, and the Publish requests that carry their messages."""

import asyncio
import itertools
from collections import deque
from collections.abc import Callable, Coroutine
from typing import Any

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds

from scada_web.access.roles import Caller
from scada_web.links.opcua import limits
from scada_web.links.opcua.bridge import PlantBridge
from scada_web.links.opcua.ids import bare
from scada_web.links.opcua.nodes import Nodes
from scada_web.links.opcua.status import Code, UaFault, operations, status
from scada_web.links.opcua.subscription import MonitoredItem, UaSubscription
from scada_web.links.opcua.values import check_timestamps

Spawn = Callable[[Coroutine[Any, Any, None]], asyncio.Task[None]]

_SHARE_OF_TIMEOUT = 0.9  # a message must not go out on a request that the client has given up


class Publisher:
    """Manages subscriptions. It keeps no sent message, as a session ends with its connection."""

    def __init__(
        self,
        nodes: Nodes,
        bridge: PlantBridge,
        caller: Caller,
        spawn: Spawn,
        items_in_server: Callable[[], int],
    ) -> None:
        self._nodes, self._bridge, self._caller = nodes, bridge, caller
        self._spawn, self._items_in_server = spawn, items_in_server
        self._subscriptions: dict[int, UaSubscription] = {}
        self._tasks: dict[int, asyncio.Task[None]] = {}
        self._requests: deque[asyncio.Future[ua.PublishResult]] = deque()
        self._item_ids = itertools.count(1)

    @property
    def item_count(self) -> int:
        return sum(len(each.items) for each in self._subscriptions.values())

    def close(self) -> None:
        for key in list(self._subscriptions):
            self._delete(key)

    async def create(self, asked: ua.CreateSubscriptionParameters) -> ua.CreateSubscriptionResponse:
        if len(self._subscriptions) >= limits.MAX_SUBSCRIPTIONS_PER_SESSION:
            raise UaFault(Code.BadTooManySubscriptions)
        new = UaSubscription(self._nodes, self._bridge, self._caller)
        new.configure(asked)
        new.is_publishing = asked.PublishingEnabled
        self._subscriptions[new.id] = new
        self._tasks[new.id] = self._spawn(new.run(self._answer))
        result = ua.CreateSubscriptionResult(
            new.id, new.interval_s * 1000, new.lifetime_count, new.keep_alive_count
        )
        return ua.CreateSubscriptionResponse(Parameters=result)

    async def modify(self, asked: ua.ModifySubscriptionParameters) -> ua.ModifySubscriptionResponse:
        own = self._own(asked.SubscriptionId)
        own.configure(asked)
        result = ua.ModifySubscriptionResult(
            own.interval_s * 1000, own.lifetime_count, own.keep_alive_count
        )
        return ua.ModifySubscriptionResponse(Parameters=result)

    async def set_publishing(
        self, asked: ua.SetPublishingModeParameters
    ) -> ua.SetPublishingModeResponse:
        def switch(key: int) -> None:
            self._own(key).is_publishing = asked.PublishingEnabled

        results = _each(asked.SubscriptionIds, switch)
        return ua.SetPublishingModeResponse(Parameters=ua.SetPublishingModeResult(results))

    async def delete(
        self, asked: ua.DeleteSubscriptionsParameters
    ) -> ua.DeleteSubscriptionsResponse:
        return ua.DeleteSubscriptionsResponse(Results=_each(asked.SubscriptionIds, self._delete))

    async def transfer(
        self, asked: ua.TransferSubscriptionsParameters
    ) -> ua.TransferSubscriptionsResponse:
        """Tells a client that has reconnected to subscribe anew."""
        gone = ua.TransferResult(status(Code.BadSubscriptionIdInvalid))
        results = [gone for _ in operations(asked.SubscriptionIds, limits.MAX_NODES_PER_REQUEST)]
        return ua.TransferSubscriptionsResponse(Parameters=ua.TransferSubscriptionsResult(results))

    async def publish(self, asked: ua.PublishParameters, timeout_ms: int) -> ua.PublishResponse:
        if not self._subscriptions:
            raise UaFault(Code.BadNoSubscription)
        if len(self._requests) >= limits.MAX_PUBLISH_REQUESTS:
            self._requests.popleft().set_exception(UaFault(Code.BadTooManyPublishRequests))
        request = asyncio.get_running_loop().create_future()
        self._requests.append(request)
        self._answer()
        try:
            await asyncio.wait([request], timeout=_SHARE_OF_TIMEOUT * timeout_ms / 1000 or None)
        finally:
            if not request.done():
                self._requests.remove(request)
        if not request.done():
            raise UaFault(Code.BadTimeout)
        result = request.result()
        acknowledged = [each.SubscriptionId for each in asked.SubscriptionAcknowledgements]
        unknown = Code.BadSubscriptionIdInvalid
        result.Results = [
            status(Code.Good if key in self._tasks else unknown) for key in acknowledged
        ]
        return ua.PublishResponse(Parameters=result)

    async def republish(self, asked: ua.RepublishParameters) -> ua.RepublishResponse:
        self._own(asked.SubscriptionId).send_all_again()
        raise UaFault(Code.BadMessageNotAvailable)

    async def create_items(
        self, asked: ua.CreateMonitoredItemsParameters
    ) -> ua.CreateMonitoredItemsResponse:
        own = self._own(asked.SubscriptionId)
        check_timestamps(asked.TimestampsToReturn)
        limit = len(own.items) + limits.MAX_MONITORED_ITEMS - self._items_in_server()
        results = []
        for each in operations(asked.ItemsToCreate, limits.MAX_NODES_PER_REQUEST):
            try:
                if len(own.items) >= limit:
                    raise UaFault(Code.BadTooManyMonitoredItems)
                results.append(self._create_item(own, each, asked.TimestampsToReturn))
            except UaFault as fault:
                results.append(ua.MonitoredItemCreateResult(status(fault.code)))
        return ua.CreateMonitoredItemsResponse(Results=results)

    async def modify_items(
        self, asked: ua.ModifyMonitoredItemsParameters
    ) -> ua.ModifyMonitoredItemsResponse:
        own = self._own(asked.SubscriptionId)
        check_timestamps(asked.TimestampsToReturn)
        results = []
        for each in operations(asked.ItemsToModify, limits.MAX_NODES_PER_REQUEST):
            try:
                item = _item(own, each.MonitoredItemId)
                interval_ms = self._configure(own, item, each.RequestedParameters)
            except UaFault as fault:
                results.append(ua.MonitoredItemModifyResult(status(fault.code)))
            else:
                item.timestamps = asked.TimestampsToReturn
                good = status(Code.Good)
                results.append(ua.MonitoredItemModifyResult(good, interval_ms, item.queue_size))
        return ua.ModifyMonitoredItemsResponse(Results=results)

    async def set_monitoring(
        self, asked: ua.SetMonitoringModeParameters
    ) -> ua.SetMonitoringModeResponse:
        own, mode = self._own(asked.SubscriptionId), asked.MonitoringMode
        results = _each(asked.MonitoredItemIds, lambda key: _item(own, key).set_mode(mode))
        return ua.SetMonitoringModeResponse(Parameters=ua.SetMonitoringModeResult(results))

    async def delete_items(
        self, asked: ua.DeleteMonitoredItemsParameters
    ) -> ua.DeleteMonitoredItemsResponse:
        own = self._own(asked.SubscriptionId)

        def delete(key: int) -> None:
            if own.items.pop(key, None) is None:
                raise UaFault(Code.BadMonitoredItemIdInvalid)

        return ua.DeleteMonitoredItemsResponse(Results=_each(asked.MonitoredItemIds, delete))

    def _own(self, key: int) -> UaSubscription:
        if key not in self._subscriptions:
            raise UaFault(Code.BadSubscriptionIdInvalid)
        return self._subscriptions[key]

    def _delete(self, key: int) -> None:
        del self._subscriptions[self._own(key).id]
        self._tasks.pop(key).cancel()
        while self._requests and not self._subscriptions:
            self._requests.popleft().set_exception(UaFault(Code.BadNoSubscription))

    def _answer(self) -> None:
        """Give waiting requests to the subscriptions that have waited longest."""
        while self._requests:
            waiting = [each for each in self._subscriptions.values() if each.due_since is not None]
            if not waiting:
                return
            first = min(waiting, key=lambda each: each.due_since or 0)
            self._requests.popleft().set_result(first.take_message())
            if first.has_expired:
                self._delete(first.id)

    def _create_item(
        self,
        own: UaSubscription,
        asked: ua.MonitoredItemCreateRequest,
        stamps: ua.TimestampsToReturn,
    ) -> ua.MonitoredItemCreateResult:
        watched = asked.ItemToMonitor
        tag = self._nodes.tag_read_by(watched)
        if watched.AttributeId == AttributeIds.EventNotifier:
            raise UaFault(Code.BadNotSupported)
        if not tag and (code := self._nodes.attribute(watched, self._caller).code) != Code.Good:
            raise UaFault(code)
        source = tag.id if tag else ua.ReadValueId(bare(watched.NodeId), watched.AttributeId)
        item = MonitoredItem(source, asked.MonitoringMode, stamps)
        interval_ms = self._configure(own, item, asked.RequestedParameters)
        key = next(self._item_ids)
        own.items[key] = item
        return ua.MonitoredItemCreateResult(status(Code.Good), key, interval_ms, item.queue_size)

    def _configure(
        self, own: UaSubscription, item: MonitoredItem, asked: ua.MonitoringParameters
    ) -> float:
        tag = self._nodes.tag_named(item.source) if isinstance(item.source, str) else None
        item.configure(asked, tag)
        return own.sample_for(item, asked.SamplingInterval)


def _item(subscription: UaSubscription, key: int) -> MonitoredItem:
    if key not in subscription.items:
        raise UaFault(Code.BadMonitoredItemIdInvalid)
    return subscription.items[key]


def _each(keys: list[ua.IntegerId], do: Callable[[int], None]) -> list[ua.StatusCode]:
    results = []
    for key in operations(keys, limits.MAX_NODES_PER_REQUEST):
        try:
            do(key)
        except UaFault as fault:
            results.append(status(fault.code))
        else:
            results.append(status(Code.Good))
    return results
