"""Requests to an address that the user gave, and to no other."""

import http.client
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Mapping
from typing import Any

from ssmon.errors import ConfigError, InputError

_MOST_BYTES = 256 * 2**20


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *args: Any, **kwargs: Any) -> None:
        return None


def check_url(url: str, option: str) -> None:
    parts = urllib.parse.urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname:
        raise ConfigError(f"{option} {url} is no address. Give one such as http://host:5000.")


def request(
    url: str, body: bytes | None = None, headers: Mapping[str, str] | None = None
) -> tuple[int, bytes]:
    """The status and the body of any answer. Messages name the host alone: a path may be secret."""
    opener = urllib.request.build_opener(_NoRedirects)
    try:
        try:
            with opener.open(
                urllib.request.Request(url, body, dict(headers or {})), timeout=30
            ) as reply:
                return reply.status, reply.read(_MOST_BYTES)
        except urllib.error.HTTPError as refusal:
            with refusal:
                return refusal.code, refusal.read(_MOST_BYTES)
    except (OSError, http.client.HTTPException) as error:
        cause = getattr(error, "reason", error)
        raise InputError(
            f"{urllib.parse.urlsplit(url).hostname} does not answer ({cause})."
        ) from None
