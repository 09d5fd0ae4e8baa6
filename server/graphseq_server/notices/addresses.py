"""Where notices go. Apprise speaks each service's protocol."""

import logging
from urllib.parse import urlsplit

from graphseq.errors import GraphseqError, InputError
from graphseq_server.access.tokens import hash_secret

_TIMEOUT_SECONDS = 60
# Slack reads <!channel> as a call to everyone, and <url|text> as a link, however it is escaped.
_HARMLESS_BRACKETS = str.maketrans("<>", "\u2039\u203a")


class NotSent(GraphseqError):
    pass


class Address:
    """A URL holds passwords and keys, so messages name it by its place on the command line."""

    def __init__(self, url: str, number: int) -> None:
        try:
            import apprise
        except ImportError:
            raise InputError(
                "--notify needs Apprise; install graphseq with its notify extra"
            ) from None
        logging.getLogger(apprise.LOGGER_NAME).propagate = False
        logging.getLogger(apprise.LOGGER_NAME).addHandler(logging.NullHandler())
        asset = apprise.AppriseAsset(app_id="graphseq", app_desc="graphseq")
        self._apprise, self.url_hash = apprise.Apprise(asset=asset), hash_secret(url)
        try:
            is_known = self._apprise.add(url) or self._apprise.add(_as_webhook(url))
        except ValueError:
            is_known = False
        if not is_known:
            raise InputError(
                f"--notify address {number} is incomplete, or of no known service. Examples: "
                "mailtos://user:password@example.org, ntfys://topic, https://example.org/hook"
            )
        self.name = f"address {number} ({self._apprise[0].service_name})"

    def send(self, title: str, body: str) -> None:
        outcome = self._apprise.notify(
            body.translate(_HARMLESS_BRACKETS),
            title.translate(_HARMLESS_BRACKETS),
            body_format="text",
            timeout=_TIMEOUT_SECONDS,
        )
        if not outcome:
            cause = next((entry.message for entry in outcome.logs()), "it did not answer")
            raise NotSent(f"nothing could be sent to {self.name}: {cause}")


def read_addresses(urls: list[str] | None) -> list[Address]:
    return [Address(url, k) for k, url in enumerate(dict.fromkeys(urls or []), 1)]


def _as_webhook(url: str) -> str:
    """Apprise calls a plain webhook json://, and passes on only parameters that begin with -."""
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https"):
        return url
    query = "&".join(f"-{parameter}" for parameter in parts.query.split("&") if parameter)
    return parts._replace(scheme=parts.scheme.replace("http", "json"), query=query).geturl()
