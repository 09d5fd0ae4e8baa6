"""An installation as data, so that it can be printed, tested on any system, or carried out."""

import subprocess
from dataclasses import dataclass, field
from pathlib import Path, PurePath

from graphseq.errors import GraphseqError
from graphseq_worker.options import Options, format_config

NAME = "graphseq-worker"
WAKER = f"{NAME}-wake"
WAKING_SECONDS = 180
"""So long a woken PC is held awake, for its network to come up and the worker to get work."""

Commands = list[list[str]]


@dataclass(frozen=True)
class Installation:
    options: Options
    config: PurePath
    definition: PurePath
    text: str
    encoding: str
    log: str
    commands: Commands
    """These start it, once its files are written."""
    folders: list[PurePath] = field(default_factory=list)
    securing: Commands = field(default_factory=list)
    """These come before the token is written."""
    stopping: Commands = field(default_factory=list)
    """These end a copy that is running and its waking, and fail if there is none."""
    removal: Commands = field(default_factory=list)
    extras: dict[PurePath, str | None] = field(default_factory=dict)
    """Further files, such as the timer that wakes the PC. None removes an earlier one."""


def carry_out(plan: Installation) -> None:
    config = format_config(plan.options)
    for folder in (plan.config.parent, *plan.folders):
        Path(folder).mkdir(parents=True, exist_ok=True)
    run_commands(plan.securing)
    _write_afresh(Path(plan.config), config, "utf-8", 0o600)
    _write_afresh(Path(plan.definition), plan.text, plan.encoding, 0o644)
    run_commands(plan.stopping, may_fail=True)
    for path, text in plan.extras.items():
        if text is None:
            Path(path).unlink(missing_ok=True)
        elif Path(path.parent).is_dir():  # there may be no polkit
            _write_afresh(Path(path), text, plan.encoding, 0o644)
    run_commands(plan.commands)


def undo(plan: Installation) -> None:
    """The state stays, so that the worker is the same one if it is installed again."""
    run_commands(plan.stopping, may_fail=True)
    run_commands(plan.removal)
    for path in (plan.config, plan.definition, *plan.extras):
        Path(path).unlink(missing_ok=True)


def run_commands(commands: Commands, may_fail: bool = False) -> None:
    for command in commands:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
        )
        if done.returncode and not may_fail:
            cause = (done.stderr or done.stdout).strip()
            raise GraphseqError(f"{' '.join(command)} failed: {cause}")


def _write_afresh(path: Path, text: str, encoding: str, mode: int) -> None:
    """A file that was there would keep its owner and its readers."""
    path.unlink(missing_ok=True)
    path.touch(mode, exist_ok=False)
    path.write_text(text, encoding=encoding, errors="surrogateescape")
