"""When a TLS certificate expires. Python's `ssl` tells that only of a peer that it trusts."""

import re
from datetime import UTC, datetime

WARNING_SECONDS = 30 * 86_400
# A certificate's validity is the first pair of times in it (RFC 5280, section 4.1).
_TIME = rb"(?:\x17\x0d(\d{12})|\x18\x0f(\d{14}))Z"
_VALIDITY = re.compile(rb"\x30[\x1e\x20\x22]" + _TIME + _TIME)


def find_expiry(der: bytes) -> float | None:
    if not (match := _VALIDITY.search(der)):
        return None
    short, full = match[3], match[4]
    digits = full or (b"20" if short < b"50" else b"19") + short
    return datetime.strptime(digits.decode(), "%Y%m%d%H%M%S").replace(tzinfo=UTC).timestamp()
