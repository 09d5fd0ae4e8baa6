"""Linux as somebody's computer: its batteries, who sits at it, and whether it may sleep."""

import logging
import math
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

assert sys.platform != "win32"

_DESKTOPS = ("x11", "wayland", "mir")
_INHIBIT = ("systemd-inhibit", "--what=sleep", "--who=graphseq-worker", "--why=It is counting")
_ASK_AGAIN_SECONDS, _RELEASE_SECONDS = 60, 2

log = logging.getLogger(__name__)


def read_file(path: Path) -> str:
    try:
        return path.read_text("utf-8", errors="replace").strip()
    except OSError:
        return ""


def is_on_battery(root: Path = Path("/")) -> bool:
    """Whether any of the PC's own batteries is draining, with no charger plugged in."""
    if not (folder := root / "sys/class/power_supply").is_dir():
        with suppress(OSError, AttributeError):  # this system cannot tell
            return getattr(psutil.sensors_battery(), "power_plugged", None) is False
        return False
    # A wireless mouse's battery has the scope "Device".
    supplies = [s for s in folder.glob("*") if read_file(s / "scope") != "Device"]
    batteries = [s for s in supplies if read_file(s / "type") == "Battery"]
    chargers = [read_file(s / "online") for s in supplies if s not in batteries]
    if not batteries or {"1", "2"} & {*chargers}:  # 2 is a charger whose voltage can be set
        return False
    states = {read_file(battery / "status") for battery in batteries}
    return "Discharging" in states or ("0" in chargers and not {"Charging", "Full"} & states)


def is_anyone_logged_in() -> bool:
    """At a screen or a console, and not by SSH. Raises OSError if it cannot be told."""
    if not _has_logind():
        return any(user.host in (None, "", "localhost") for user in psutil.users())
    return bool(_list_sessions())


def _has_logind() -> bool:
    return Path("/run/systemd/seats").is_dir()


def _list_sessions() -> list[dict[str, str]]:
    listed = _ask_logind("list-sessions", "--no-legend").splitlines()
    ids = [line.split()[0] for line in listed if line.strip()]
    # A session may end between the two questions, and then the second fails for it alone.
    blocks = _ask_logind("show-session", *ids, check=False).split("\n\n") if ids else []
    sessions = [dict(line.partition("=")[::2] for line in b.splitlines()) for b in blocks]
    return [
        session
        for session in sessions
        if session.get("Class", "").startswith("user")  # and not the login screen
        and session.get("State") != "closing"
        and (session.get("Seat") or session.get("Type") in _DESKTOPS)
    ]


def _ask_logind(*question: str, check: bool = True) -> str:
    try:
        answer = subprocess.run(
            ["loginctl", *question], stdin=subprocess.DEVNULL, capture_output=True, timeout=10
        )
    except subprocess.TimeoutExpired:
        raise OSError("loginctl does not answer") from None
    if answer.returncode and check:
        raise OSError(answer.stderr.decode(errors="replace").strip())
    return answer.stdout.decode(errors="replace")


class SleepLock:
    """logind's lock on sleep, which desktops heed when they doze off.

    It would also stop a person from choosing Suspend, so it is let go while someone uses the PC.
    """

    def __init__(self) -> None:
        self._holder: subprocess.Popen[bytes] | None = None
        self._refused_at = -math.inf

    def hold(self, wanted: bool) -> None:
        wanted = wanted and not _is_in_use()
        if self._holder and (self._holder.poll() is not None or not wanted):
            if (complaint := _release(self._holder)) is not None:
                if self._refused_at == -math.inf and _has_logind():
                    log.warning("This PC may sleep while it counts: %s", complaint)
                self._refused_at = time.monotonic()
            self._holder = None
        if wanted and not self._holder and time.monotonic() > self._refused_at + _ASK_AGAIN_SECONDS:
            with suppress(OSError):  # there is no systemd
                self._holder = _take_lock()


def _take_lock() -> "subprocess.Popen[bytes]":
    """`cat` ends with its input, so the lock cannot outlive a worker that is killed."""
    # With no terminal, systemd-inhibit from 257 on cannot ask there for a password.
    return subprocess.Popen(
        [*_INHIBIT, "cat"], stdin=subprocess.PIPE, stderr=subprocess.PIPE, start_new_session=True
    )


def _release(holder: "subprocess.Popen[bytes]", seconds: float = _RELEASE_SECONDS) -> str | None:
    """Return why the lock was never had, if it was not."""
    try:
        complaint = holder.communicate(timeout=seconds)[1].decode(errors="replace").strip()
    except subprocess.TimeoutExpired:
        with suppress(OSError):
            os.killpg(holder.pid, signal.SIGKILL)
        return "systemd-inhibit does not answer"
    return complaint if holder.returncode else None


def find_obstacle_to_keeping_awake() -> str | None:
    """For `doctor`."""
    if not _has_logind() or not shutil.which(_INHIBIT[0]):
        return "there is no systemd-logind to ask"
    if complaint := _release(_take_lock(), seconds=10):
        return f"{complaint.rstrip('.')}. The service may keep it awake, though this user may not."
    if shutil.which("plasmashell"):
        return "KDE may never say that a user is away, unless the screen is locked"
    return None


def _is_in_use() -> bool:
    with suppress(OSError):
        # A lab at night has no session, and then no process need be started to ask.
        has_sessions = any(Path("/run/systemd/sessions").iterdir())
        return has_sessions and any(map(_is_attended, _list_sessions()))
    return False


def _is_attended(session: dict[str, str]) -> bool:
    """KDE Plasma 5 never sets IdleHint, but its screen locker sets LockedHint."""
    return session.get("IdleHint") == "no" and session.get("LockedHint") != "yes"


keep_awake = SleepLock().hold
