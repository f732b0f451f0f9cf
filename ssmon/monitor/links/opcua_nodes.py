"""List what an OPC UA server offers."""

import asyncio
from collections.abc import AsyncIterator
from typing import Any

from ssmon.monitor.links.opcua import check, connected, explained
from ssmon.monitor.machine import OpcUa


def listed_variables(settings: OpcUa, root: str | None, depth: int) -> list[list[str]]:
    """The path, node id, type, access and value of each variable below `root`."""

    async def browse() -> list[list[str]]:
        client = await connected(settings)
        try:
            return [row async for row in _variables(client, root, depth)]
        finally:
            await client.disconnect()

    check(settings, [root])
    try:
        return asyncio.run(browse())
    except Exception as error:
        raise explained(settings, error) from None


async def _variables(client: Any, root: str | None, depth: int) -> AsyncIterator[list[str]]:
    from asyncua import ua

    asked = [ua.AttributeIds.Value, ua.AttributeIds.UserAccessLevel]
    stack, seen = [(client.get_node(root) if root else client.nodes.objects, "", 0)], set()
    while stack:
        node, path, level = stack.pop()
        below = []
        for child in await node.get_children_descriptions():
            own, name = client.get_node(child.NodeId), f"{path}/{child.BrowseName.Name}"
            # The server's own diagnostics are hundreds of nodes.
            if own.nodeid in seen or own.nodeid == client.nodes.server.nodeid:
                continue
            seen.add(own.nodeid)
            if child.NodeClass == ua.NodeClass.Variable:
                value, access = await own.read_attributes(asked)
                may_write = access.Value and (access.Value.Value or 0) & 2
                kind, shown = _described(value)
                yield [name[1:], own.nodeid.to_string(), kind, "rw" if may_write else "r", shown]
            if level + 1 < depth and (root or own.nodeid.NamespaceIndex):
                below.append((own, name, level + 1))
        stack += reversed(below)


def _described(read: Any) -> tuple[str, str]:
    if not read.StatusCode.is_good() or read.Value is None:
        return "", read.StatusCode.name
    kind, value = read.Value.VariantType.name, read.Value.Value
    if isinstance(value, list):
        return f"{kind}[{len(value)}]", str(value[:3])[:40]
    return kind, str(value)[:40]
