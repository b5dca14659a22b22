import asyncio
import struct

import pytest
from asyncua import ua
from asyncua.crypto import security_policies as policies
from asyncua.ua import uaerrors

from scada_web.access.roles import Role
from scada_web.links.opcua import limits
from scada_web.links.opcua.status import Code
from tests.support.plants.ua_server import Watcher, node, read, watch
from tests.support.server import PASSWORD


async def cut_off(client):
    """Waits, without sending a request, for the server to close the connection."""
    async with asyncio.timeout(20):
        while client.uaclient.protocol and client.uaclient.protocol.transport:  # noqa: ASYNC110
            await asyncio.sleep(0.02)
    await client.disconnect()


async def test_only_encrypted_endpoints_with_passwords_are_offered(rig):
    client = await rig.client(policy=None)
    endpoints = await client.connect_and_get_server_endpoints()
    assert {each.SecurityMode.name for each in endpoints} == {"SignAndEncrypt"}
    ways = {way.TokenType.name for each in endpoints for way in each.UserIdentityTokens}
    assert ways == {"UserName"}
    with pytest.raises(uaerrors.BadSecurityPolicyRejected):
        await (await rig.client("token", rig.server.token("admin"), policy=None)).connect()


@pytest.mark.parametrize(
    "policy",
    [
        policies.SecurityPolicyBasic256Sha256,
        policies.SecurityPolicyAes128Sha256RsaOaep,
        policies.SecurityPolicyAes256Sha256RsaPss,
    ],
)
async def test_a_user_signs_in_and_renews_the_channel(rig, policy):
    async with await rig.client(rig.server.user("viewer"), PASSWORD, policy) as client:
        await client.open_secure_channel(renew=True)
        assert await read(client, "mixer.level") == (40, "Good")


async def test_there_is_no_built_in_admin_and_guessing_is_slowed(rig):
    for _ in range(5):
        with pytest.raises(uaerrors.BadUserAccessDenied):
            await (await rig.client("Admin", "admin")).connect()
    with pytest.raises(uaerrors.BadServerTooBusy):
        await (await rig.client("Admin", "admin")).connect()


async def test_anonymous_sessions_last_only_while_the_view_is_public(rig):
    with pytest.raises(uaerrors.BadIdentityTokenRejected):
        await (await rig.client()).connect()
    rig.edit("public_view: false", "public_view: true")
    client = await rig.client()
    await client.connect()
    assert await read(client, "mixer.level") == (40, "Good")
    with pytest.raises(uaerrors.BadUserAccessDenied):
        await node(client, "mixer.jog").write_value(True)
    rig.edit()
    await cut_off(client)


async def test_a_removed_user_and_a_revoked_token_are_cut_off(rig):
    accounts = rig.server.accounts
    accounts.add_user("viewer2", Role.VIEWER, PASSWORD)
    token = accounts.create_token("historian", Role.VIEWER)
    clients = [await rig.client("viewer2", PASSWORD), await rig.client("any", token)]
    for client in clients:
        await client.connect()
        assert await (await watch(client, "mixer.level")).next() == (40, "Good")
    accounts.remove_user("viewer2")
    accounts.revoke_token("historian")
    for client in clients:
        await cut_off(client)


@pytest.mark.parametrize(("role", "areas"), [(Role.VIEWER, ()), (Role.OPERATOR, ("Yard",))])
async def test_a_write_needs_the_role_and_the_area(rig, role, areas):
    token = rig.server.accounts.create_token(f"limited-{role}", role, areas)
    async with await rig.client("token", token) as client:
        jog = node(client, "mixer.jog")
        assert ua.AccessLevel.CurrentWrite not in await jog.get_user_access_level()
        with pytest.raises(uaerrors.BadUserAccessDenied):
            await jog.write_value(True)
    assert rig.mixer.coil[0] == 0


async def test_nothing_is_served_before_a_session_is_activated(rig):
    client = await rig.client()
    await client.connect_sessionless()
    try:
        with pytest.raises(uaerrors.BadSessionIdInvalid):
            await client.uaclient.protocol.send_request(ua.ReadRequest())
        await client.create_session()
        for request in (ua.ReadRequest, ua.BrowseRequest, ua.RegisterServerRequest):
            with pytest.raises(uaerrors.BadSessionNotActivated):
                await client.uaclient.protocol.send_request(request())
    finally:
        await client.disconnect()


async def test_even_an_admin_cannot_change_nodes_or_call_methods(rig):
    async with rig.session("admin") as client:
        for request in (
            ua.AddNodesRequest,
            ua.DeleteNodesRequest,
            ua.AddReferencesRequest,
            ua.CallRequest,
            ua.RegisterServerRequest,
            ua.HistoryUpdateRequest,
        ):
            with pytest.raises(uaerrors.BadServiceUnsupported):
                await client.uaclient.protocol.send_request(request())
        with pytest.raises(uaerrors.BadNotWritable):
            await client.nodes.namespace_array.write_value("urn:other")


async def test_a_subscription_belongs_to_its_session(rig):
    async with rig.session() as owner, rig.session() as other:
        subscription = await owner.create_subscription(100, Watcher())
        results = await other.uaclient.delete_subscriptions([subscription.subscription_id])
        assert results[0].name == "BadSubscriptionIdInvalid"


async def test_sessions_subscriptions_and_items_are_limited(rig, monkeypatch):
    for name in ("MAX_SESSIONS", "MAX_SUBSCRIPTIONS_PER_SESSION", "MAX_MONITORED_ITEMS"):
        monkeypatch.setattr(limits, name, 1)
    async with rig.session() as client:
        with pytest.raises(uaerrors.BadTooManySessions):
            await (await rig.client("token", rig.server.token("viewer"))).connect()
        subscription = await client.create_subscription(100, Watcher())
        with pytest.raises(uaerrors.BadTooManySubscriptions):
            await client.create_subscription(100, Watcher())
        results = await subscription.subscribe_data_change([node(client, "mixer.jog")] * 2)
        assert results[1].name == "BadTooManyMonitoredItems"
        with pytest.raises(uaerrors.BadTooManyOperations):
            await client.read_values(
                [node(client, "mixer.jog")] * (limits.MAX_NODES_PER_REQUEST + 1)
            )


async def last_words(reader, writer):
    reply = await asyncio.wait_for(reader.read(), 20)
    writer.close()
    return reply[:3], int.from_bytes(reply[8:12], "little")


@pytest.mark.parametrize(
    ("sent", "code"),
    [
        (b"HELF" + struct.pack("<I", 2**31), Code.BadTcpMessageTooLarge),
        (b"HELF" + struct.pack("<I", 0), Code.BadDecodingError),
        (b"MSGF" + struct.pack("<I", 16) + bytes(8), Code.BadTcpMessageTypeInvalid),
    ],
)
async def test_a_bad_message_is_refused_by_its_header(rig, sent, code):
    reader, writer = await asyncio.open_connection("127.0.0.1", rig.port)
    writer.write(sent)
    assert await last_words(reader, writer) == (b"ERR", code)


async def test_an_idle_connection_makes_room_for_a_user_or_times_out(rig, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CONNECTIONS", 1)
    idle = await asyncio.open_connection("127.0.0.1", rig.port)
    async with rig.session():
        assert await last_words(*idle) == (b"ERR", Code.BadTcpServerTooBusy)
    monkeypatch.setattr(limits, "MAX_CONNECTIONS", 2)
    monkeypatch.setattr(limits, "SIGN_IN_TIMEOUT_S", 0.1)
    idle = await asyncio.open_connection("127.0.0.1", rig.port)
    assert await last_words(*idle) == (b"ERR", Code.BadTimeout)
