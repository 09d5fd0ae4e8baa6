"""Which proxy, if any, stands between this PC and an address."""

import re
import socket
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from urllib.parse import urlsplit
from urllib.request import getproxies_environment

from graphseq.system.logins import escape_login
from graphseq_worker.platforms import system

NO_PROXY = "none"
_PROXY = re.compile(r"(\w+://)?(?:(.*)@)?(.*)", re.DOTALL)
_ENTRY = re.compile(
    r"(?:\w+://)?(?:\[(?P<v6>.+)\](?P<bits>/\d+)?|(?P<host>[^:]+))(?::(?P<port>\d+))?/?"
)


@dataclass(frozen=True)
class Proxy:
    url: str
    source: str
    """Where it was set."""

    def __str__(self) -> str:
        return f"the proxy {hide_login(self.url)} (from {self.source})"


def choose_proxy(address: str, option: str | None) -> Proxy | None:
    """The option beats the environment, which beats the system's settings."""
    if option:
        return None if option.strip().lower() == NO_PROXY else Proxy(_complete(option), "--proxy")
    url, environment = urlsplit(address), getproxies_environment()
    settings = environment or system.read_proxy_settings()
    key = next((key for key in (url.scheme, "all") if settings.get(key)), None)
    port = url.port or (443 if url.scheme == "https" else 80)
    if key is None or is_exempt(url.hostname or "", port, settings.get("no", "")):
        return None
    source = f"{key.upper()}_PROXY" if environment else "the system's settings"
    return Proxy(_complete(settings[key]), source)


def hide_login(url: str) -> str:
    return re.sub(r"^(\w+://)?.*@", r"\1(hidden)@", url)


def _complete(text: str) -> str:
    url = text.strip().strip("'\"")
    scheme, login, host = _PROXY.fullmatch(url).groups()  # type: ignore[union-attr]
    return f"{scheme or 'http://'}{f'{escape_login(login)}@' if login else ''}{host}"


def is_exempt(host: str, port: int, exceptions: str) -> bool:
    """By a list as curl, Go, Java's users or Windows would have it written.

    >>> is_exempt("10.1.2.3", 80, "*.lab.example, 10.0.0.0/8")
    True
    """
    host, ranges = host.lower().rstrip("."), []
    for entry in re.findall(r"[^\s,;|'\"]+", exceptions.lower()):
        if match := _ENTRY.fullmatch(entry):  # a bare IPv6 address does not fit, and has no port
            if match["port"] and int(match["port"]) != port:
                continue
            entry = match["host"] or match["v6"] + (match["bits"] or "")
        try:
            ranges.append(ip_network(_fill_range(entry), strict=False))
        except ValueError:
            if _fits_name(host, entry.rstrip("./")):
                return True
    return bool(ranges) and any(address in r for address in _resolve(host) for r in ranges)


def _fill_range(entry: str) -> str:
    """10.1.*, 10.1 and 169.254/16 are ranges too."""
    match = re.fullmatch(r"(\d+(?:\.\d+){0,2})(?:(?:\.\*)+|\.|/(\d+))?", entry)
    if not match:
        return entry
    known = match[1].count(".") + 1
    return f"{match[1]}{'.0' * (4 - known)}/{match[2] or 8 * known}"


def _fits_name(host: str, pattern: str) -> bool:
    if pattern == "<local>":
        return "." not in host and ":" not in host
    domain = pattern.removeprefix("*.").removeprefix(".")
    return fnmatchcase(host, domain) or fnmatchcase(host, f"*.{domain}")


def _resolve(host: str) -> list[IPv4Address | IPv6Address]:
    with suppress(ValueError):
        return [ip_address(host)]
    with suppress(OSError, ValueError):
        return [ip_address(found[4][0]) for found in socket.getaddrinfo(host, None)]
    return []
