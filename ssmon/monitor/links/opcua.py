"""A client's connection to an OPC UA server."""

import asyncio
import contextlib
import os
from abc import ABC, abstractmethod
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ssmon.errors import ConfigError, InputError, SsmonError
from ssmon.monitor import secrets
from ssmon.monitor.links.addresses import check_url
from ssmon.monitor.links.extras import require
from ssmon.monitor.machine import OpcUa

# A killed monitor's session should not use up one of a PLC's few for long.
_SESSION_MS = 30_000


def check(settings: OpcUa, nodes: Iterable[str | None] = ()) -> None:
    """All that can be checked without connecting."""
    require("opcua")
    from asyncua import ua

    check_url(settings.url, "The OPC UA address", ("opc.tcp",), "opc.tcp://host:4840")
    for file in filter(None, (settings.certificate, settings.key, settings.server_certificate)):
        if not Path(file).is_file():
            raise ConfigError(f"opcua: there is no file {file}. Check the path.")
    for node in filter(None, nodes):
        try:
            ua.NodeId.from_string(node)
        except (ua.UaError, ValueError):
            raise ConfigError(
                f"'{node}' is no node id, such as ns=2;s=Force. ssmon nodes lists them."
            ) from None


async def connected(settings: OpcUa) -> Any:
    """With certificates, only the server that has `server_certificate` is trusted."""
    from asyncua import Client
    from asyncua.crypto import security_policies, uacrypto
    from cryptography import x509

    url, user, password = secrets.without_login(settings.url)
    client = Client(url, timeout=4)
    client.name = client.description = "ssmon"
    client.session_timeout = _SESSION_MS
    if user := settings.user or user or os.environ.get("SSMON_OPCUA_USER"):
        password = settings.password or password or os.environ.get("SSMON_OPCUA_PASSWORD")
        secrets.remember(password)
        client.set_user(user)
        client.set_password(password or "")
    if settings.certificate and settings.key:
        # A server refuses a client whose URI is not the one in its certificate.
        own = await uacrypto.load_certificate(settings.certificate)
        with contextlib.suppress(x509.ExtensionNotFound, IndexError):
            names = own.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
            client.application_uri = names.get_values_for_type(x509.UniformResourceIdentifier)[0]
        policy = getattr(security_policies, f"SecurityPolicy{settings.policy}")
        await client.set_security(
            policy, settings.certificate, settings.key, None, settings.server_certificate
        )
    await client.connect()
    return client


def explained(settings: OpcUa, error: Exception) -> SsmonError:
    if isinstance(error, SsmonError):
        return error
    cause = " ".join(str(error).split()) or "no answer in time"
    return InputError(f"{secrets.without_login(settings.url)[0]}: {cause.rstrip('.')}.")


class Session(ABC):
    """The step of a `Task` that holds a connection, and makes a new one after any failure."""

    def __init__(self, settings: OpcUa) -> None:
        self.settings, self._loop = settings, asyncio.new_event_loop()
        self._client: Any = None

    def __call__(self) -> float:
        try:
            self._loop.run_until_complete(self._step())
        except Exception as error:
            self._loop.run_until_complete(self._hang_up())
            self.lost()
            raise explained(self.settings, error) from None
        return 0.0

    def close(self) -> None:
        if self._client:
            with contextlib.suppress(Exception):
                self._loop.run_until_complete(self.end(self._client))
        self._loop.run_until_complete(self._hang_up())
        self._loop.close()

    @abstractmethod
    async def begin(self, client: Any) -> None: ...

    @abstractmethod
    async def turn(self, client: Any) -> None:
        """Work for a fraction of a second."""

    async def end(self, client: Any) -> None:
        """Before an orderly goodbye."""
        return

    def lost(self) -> None:
        """After a failure."""
        return

    async def _step(self) -> None:
        if not self._client:
            self._client = await connected(self.settings)
            await self.begin(self._client)
        await self._client.check_connection()
        await self.turn(self._client)

    async def _hang_up(self) -> None:
        client, self._client = self._client, None
        if client:
            with contextlib.suppress(Exception):
                await asyncio.wait_for(client.disconnect(), 2)
