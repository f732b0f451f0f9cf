"""Check the addresses that a user gives."""

import ipaddress
from collections.abc import Sequence
from urllib.parse import urlsplit

from ssmon.errors import ConfigError
from ssmon.monitor.secrets import without_login


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def check_url(url: str, option: str, schemes: Sequence[str], example: str) -> None:
    """The message does not repeat it: a mistyped one may show its password anywhere."""
    try:
        parts = urlsplit(without_login(url)[0])
        is_sound = parts.scheme in schemes and parts.hostname and parts.port != 0
    except ValueError:
        is_sound = False
    if not is_sound:
        raise ConfigError(f"{option} is no address. Give one such as {example}.")
