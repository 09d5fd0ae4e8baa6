"""What a system tells of its machine, and which of its adapters are the machine's own."""

from dataclasses import dataclass, field
from enum import Enum, auto
from uuid import UUID

import psutil

# Addresses that many machines have at once.
_SHARED_PREFIXES = (
    "000000",  # unset
    "00059a3c",  # Cisco's VPN
    "00090faa",  # Fortinet's VPN
    "00090ffe",
    "005056c0",  # VMware, on the host's side
    "02004c4f",  # Microsoft's loopback
    "0205857f",  # Juniper's VPN
    "025041",  # Palo Alto's VPN
    "0a0027",  # VirtualBox, on the host's side
    "888888888788",  # an Intel card whose firmware is blank
    "acde48001122",  # Apple's T2 chip
    "ffffff",
)
VIRTUAL_NAMES = ("vethernet", "virtual", "vmware", "vpn", "tap", "bluetooth", "bridge")
# From osquery's kPlaceholderHardwareUUIDList. Old firmware has the first fields' bytes reversed.
_PLACEHOLDER_FIRMWARE_IDS = {
    UUID("03000200-0400-0500-0006-000700080009"),
    UUID("03020100-0504-0706-0809-0a0b0c0d0e0f"),
    UUID("10000000-0000-8000-0040-000000000000"),
}
_INFINIBAND_DIGITS, _PORT_GUID_DIGITS = 40, 16


class Attachment(Enum):
    BUILT_IN = auto()
    LOOSE = auto()
    """On USB, so that it may move to another PC; or with an address that software chose."""
    UNKNOWN = auto()


@dataclass(frozen=True)
class Adapter:
    name: str
    address: str
    """In lower-case hex, with no separators."""
    attachment: Attachment = Attachment.UNKNOWN

    @property
    def is_burnt_in(self) -> bool:
        return len(self.address) == 12 and self.address[1] in "048c"

    @property
    def port_guid(self) -> str:
        """The part of an InfiniBand address that outlasts a boot (RFC 4391); else empty."""
        guid = self.address[-_PORT_GUID_DIGITS:]
        return guid if len(self.address) == _INFINIBAND_DIGITS and guid.strip("0") else ""

    @property
    def is_virtual(self) -> bool:
        by_name = any(word in self.name.lower() for word in VIRTUAL_NAMES)
        shared = not self.address or self.address.startswith(_SHARED_PREFIXES)
        return shared or (by_name and self.attachment == Attachment.UNKNOWN)

    @property
    def is_built_in(self) -> bool:
        if self.attachment == Attachment.UNKNOWN:
            return self.is_burnt_in
        return self.attachment == Attachment.BUILT_IN


@dataclass(frozen=True)
class Hardware:
    adapters: list[Adapter] = field(default_factory=list)
    boot_id: str = ""
    """A container has no card of its own, but shares this with its host."""
    firmware_id: str = ""
    first_mark: str = ""
    """The one address by which 1.0.0 knows this machine. Its choice must never change."""
    is_known_by_name: bool = False
    """Whether its host name is all that outlasts a start, as in WSL 2."""


def normalise_address(text: str) -> str:
    return text.lower().replace("-", "").replace(":", "")


def accept_firmware_id(uuid: UUID) -> str:
    """Empty if the maker did not fill it in."""
    is_placeholder = {uuid, UUID(bytes_le=uuid.bytes)} & _PLACEHOLDER_FIRMWARE_IDS
    return "" if is_placeholder or len(set(uuid.bytes)) < 4 else str(uuid)


def list_adapters_by_name() -> list[Adapter]:
    """On any system, but with nothing to tell a card from a VPN's adapter."""
    return [
        Adapter(name, normalise_address(entry.address))
        for name, entries in psutil.net_if_addrs().items()
        for entry in entries
        if entry.family == psutil.AF_LINK
    ]


def choose_first_mark_by_name() -> str:
    return min(
        (
            adapter.address
            for adapter in list_adapters_by_name()
            if adapter.is_burnt_in
            and not adapter.address.startswith(("005056c0", "02004c4f", "000000"))
            and not any(word in adapter.name.lower() for word in VIRTUAL_NAMES)
        ),
        default="",
    )
