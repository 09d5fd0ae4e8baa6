"""Find, probe and lock folders, on systems that may refuse any of that."""

import os
import re
import secrets
import socket
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal

import platformdirs
from filelock import FileLock, Timeout

_DRAFT = re.compile(r".*\.(?:(?P<host>[0-9a-f]{8})-(?P<pid>\d{1,9})-)?[0-9a-f]{12}\.draft(-\w+)?")
_DRAFT_LIFETIME_SECONDS = 86_400


class LockHeld(Exception):
    """A living process has the lock."""


def find_user_folder(kind: Literal["cache", "config", "data", "state"], name: str) -> Path | None:
    """Return this user's folder of that kind, or None for a user with no home."""
    try:
        folder: Path = getattr(platformdirs, f"user_{kind}_path")(name, appauthor=False)
    except RuntimeError:
        return None
    return folder


def check_writable(folder: Path, mode: int = 0o777) -> None:
    """Make the folder if need be, and raise OSError unless a file can be written in it."""
    folder.mkdir(mode, parents=True, exist_ok=True)
    with draft_beside(folder / "probe") as probe:
        probe.write_bytes(bytes(4096))


@contextmanager
def draft_beside(path: Path) -> Iterator[Path]:
    """A new empty file, which is removed at the end unless it has been renamed.

    Not from `tempfile`: on Windows that retries a refusal 2^31 times (numba issue 8755).
    """
    _remove_abandoned_drafts(path.parent)
    draft = path.with_name(f"{path.name}.{_name_host()}-{os.getpid()}-{secrets.token_hex(6)}.draft")
    draft.touch(exist_ok=False)
    try:
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


def _name_host() -> str:
    return f"{zlib.crc32(socket.gethostname().encode(errors='replace')):08x}"


def _remove_abandoned_drafts(folder: Path) -> None:
    """A process that is killed leaves its draft. Of another machine's, only its age can tell."""
    with suppress(OSError):
        for match in filter(None, (_DRAFT.fullmatch(path.name) for path in folder.iterdir())):
            import psutil

            with suppress(OSError):
                is_orphan = match["host"] == _name_host() and not psutil.pid_exists(
                    int(match["pid"])
                )
                age = time.time() - (folder / match[0]).stat().st_mtime
                if is_orphan or age > _DRAFT_LIFETIME_SECONDS:
                    (folder / match[0]).unlink()


@contextmanager
def hold_lock(path: Path, wait: float = 0) -> Iterator[OSError | None]:
    """Yields None with the lock held, or else why nothing can be locked there.

    Raises LockHeld. The system drops the lock when its owner dies, so it cannot go stale; a
    marker file, which is filelock's fallback, would.
    """
    lock, obstacle = FileLock(path, fallback_to_soft=False), None
    try:
        lock.acquire(wait)
    except Timeout:
        raise LockHeld from None
    except OSError as error:
        obstacle = error
    try:
        yield obstacle
    finally:
        lock.release()
