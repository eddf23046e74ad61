"""Keeps passwords and tokens out of whatever is shown or stored."""

import os
import re
from urllib.parse import unquote

# A password may hold any character, but outside S3 `host:9000/a@b` is a port and a path.
_USER = re.compile(r"(?<=s3://)[^/:@\s]*:\S*@|(?<=://)(?:[^/:@\s]*:(?!\d+/)\S*|[^/\s]*)@")
_QUERY = re.compile(r"(://[^?\s]*)\?([^\s'\"]*)")
# Where a name without a password is a user or a container, and never a token.
_NAMED = re.compile(r"\b(?:abfss?|az|ftp|hdfs|sftp|smb|ssh|webhdfs)://$")
_SECRET_NAME = re.compile(r"SECRET|TOKEN|PASSW|(ACCESS|ACCOUNT|API|_FSSPEC_\w+)_KEY|CONNECTION_STR")
_SHORTEST_SECRET = 8


def bare_url(url: str) -> str:
    """`url` with no password, token or query."""
    return _bare_urls(url.replace(" ", "\0")).replace("\0", " ")


def _bare_urls(text: str) -> str:
    def user(match: re.Match[str]) -> str:
        return match[0] if ":" not in match[0] and _NAMED.search(text, 0, match.start()) else ""

    return _QUERY.sub(r"\1", _USER.sub(user, text))


def without_credentials(text: str, url: str = "") -> str:
    """`text` with bare URLs, and with the secrets of `url` and of the environment hidden."""
    secrets = [value for name, value in os.environ.items() if _SECRET_NAME.search(f"_{name}")]
    for user in _USER.findall(url):
        secrets += user[:-1].split(":", 1)
    for _, query in _QUERY.findall(url):
        secrets += [pair.rpartition("=")[2] for pair in query.split("&")]
    text = _bare_urls(text.replace(url, bare_url(url)))
    for secret in sorted({*secrets, *map(unquote, secrets)}, key=len, reverse=True):
        if len(secret) >= _SHORTEST_SECRET:
            text = text.replace(secret, "***")
    return text
