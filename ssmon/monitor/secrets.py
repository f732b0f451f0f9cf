"""Keep passwords and tokens out of logs, the journal and the page."""

from urllib.parse import quote, unquote, urlsplit

_SHORTEST = 4  # hiding "1" would garble every message, and give it away
_KNOWN: set[str] = set()


def remember(secret: str | None) -> None:
    if secret and len(secret) >= _SHORTEST:
        _KNOWN.update({secret, quote(secret, safe="")})


def hidden(text: str) -> str:
    for secret in sorted(_KNOWN, key=len, reverse=True):
        text = text.replace(secret, "***")
    return text


def without_login(url: str) -> tuple[str, str | None, str | None]:
    """The address that may be shown, and the user and the password that stood in it."""
    parts = urlsplit(url)
    login, sign, place = parts.netloc.rpartition("@")
    if not sign:
        return url, None, None
    user, _, password = map(unquote, login.partition(":"))
    remember(password)
    return parts._replace(netloc=place).geturl(), user, password
