"""Subscriptions by single requests, without a client's own bookkeeping."""

import asyncio

import pytest
from asyncua import ua
from asyncua.ua.ua_binary import struct_from_binary


async def ask(client, service, **parameters):
    request = getattr(ua, f"{service}Request")()
    for name, value in parameters.items():
        setattr(request.Parameters, name, value)
    reply = await client.uaclient.protocol.send_request(request, timeout=20)
    return struct_from_binary(getattr(ua, f"{service}Response"), reply)


async def subscribe(client, lifetime_count=1000):
    created = await ask(
        client,
        "CreateSubscription",
        RequestedPublishingInterval=0,
        RequestedMaxKeepAliveCount=1,
        RequestedLifetimeCount=lifetime_count,
        PublishingEnabled=True,
    )
    assert created.Parameters.RevisedPublishingInterval == 100
    key, level = created.Parameters.SubscriptionId, ua.ReadValueId(ua.NodeId("mixer.level", 2), 13)
    wanted = ua.MonitoredItemCreateRequest(level, ua.MonitoringMode.Reporting)
    items = await ask(client, "CreateMonitoredItems", SubscriptionId=key, ItemsToCreate=[wanted])
    return key, items.Results[0].MonitoredItemId


async def message(client):
    return (await ask(client, "Publish")).Parameters.NotificationMessage


async def news(client):
    while not (latest := await message(client)).NotificationData:
        pass
    values = [each.Value.Value.Value for each in latest.NotificationData[0].MonitoredItems]
    return latest.SequenceNumber, values


async def test_keep_alives_modes_and_a_lost_message(rig):
    async with rig.session() as client:
        key, item = await subscribe(client)
        assert await news(client) == (1, [40])
        quiet = await message(client)
        assert (quiet.SequenceNumber, quiet.NotificationData) == (2, [])
        with pytest.raises(ua.uaerrors.BadMessageNotAvailable):
            await ask(client, "Republish", SubscriptionId=key, RetransmitSequenceNumber=1)
        assert await news(client) == (2, [40])
        await ask(client, "SetPublishingMode", SubscriptionIds=[key], PublishingEnabled=False)
        for mode in (ua.MonitoringMode.Disabled, ua.MonitoringMode.Reporting):
            keys = {"SubscriptionId": key, "MonitoredItemIds": [item], "MonitoringMode": mode}
            await ask(client, "SetMonitoringMode", **keys)
        assert not any([(await message(client)).NotificationData for _ in range(2)])
        await ask(client, "SetPublishingMode", SubscriptionIds=[key], PublishingEnabled=True)
        assert await news(client) == (3, [40])
        gone = await ask(
            client, "DeleteMonitoredItems", SubscriptionId=key, MonitoredItemIds=[item, item]
        )
        assert [each.name for each in gone.Results] == ["Good", "BadMonitoredItemIdInvalid"]


async def test_a_neglected_subscription_says_that_it_has_expired(rig):
    async with rig.session() as client:
        key, _ = await subscribe(client, lifetime_count=5)
        for patience_s in (0.8, 3, 10):
            await asyncio.sleep(patience_s)
            data = (await message(client)).NotificationData
            if data and isinstance(data[0], ua.StatusChangeNotification):
                break
        assert data[0].Status.name == "BadTimeout"
        with pytest.raises(ua.uaerrors.BadSubscriptionIdInvalid):
            await ask(client, "ModifySubscription", SubscriptionId=key)
