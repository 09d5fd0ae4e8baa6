"""A service's installation as data, so that it can be printed, tested anywhere, or carried out."""

import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath

from graphseq.errors import GraphseqError
from graphseq.system.console import tell
from graphseq.system.readiness import STARTING_SECONDS, TaskWatch, UnitWatch

Commands = list[list[str]]


@dataclass(frozen=True)
class Installation:
    config: PurePath
    config_text: str
    """It may hold secrets, so only the administrators can read its file."""
    definition: PurePath
    text: str
    encoding: str
    log: str
    commands: Commands
    """These start it, once its files are written."""
    watch: UnitWatch | TaskWatch | None = None
    """It waits until the service is really up."""
    folders: list[PurePath] = field(default_factory=list)
    securing: Commands = field(default_factory=list)
    """These come before the secrets are written."""
    stopping: Commands = field(default_factory=list)
    """These end a copy that is running, and fail if there is none."""
    removal: Commands = field(default_factory=list)
    extras: dict[PurePath, str | None] = field(default_factory=dict)
    """Further files, such as a rule for polkit. None removes an earlier one."""
    leftovers: list[PurePath] = field(default_factory=list)
    """Files of an earlier release. They go only once the new service is in place."""
    tidying: Commands = field(default_factory=list)
    """These come before the leftovers go, and fail if there are none."""

    @property
    def files(self) -> list[Path]:
        return [Path(path) for path in (self.config, self.definition, *self.extras)]


def carry_out(plan: Installation) -> None:
    """Return once it is up. If it fails, the service that was there is put back and started."""
    with as_administrator():
        for folder in (plan.config.parent, *plan.folders):
            Path(folder).mkdir(parents=True, exist_ok=True)
        run_commands(plan.securing)
        before = {path: path.read_bytes() if path.exists() else None for path in plan.files}
        texts = {plan.definition: plan.text, **plan.extras}
        contents = {Path(path): _encode(text, plan.encoding) for path, text in texts.items()}
        try:
            _start(plan, contents | {Path(plan.config): _encode(plan.config_text, "utf-8")})
            if plan.watch:
                plan.watch.wait()
        except BaseException as failure:
            last_words = " ".join(plan.watch.read_log().split()) if plan.watch else ""
            outcome = _go_back(plan, before)
            if not isinstance(failure, GraphseqError):
                if outcome:
                    tell(f"{outcome}.")
                raise
            sentences = [str(failure), last_words and f"Its log ends: {last_words}", outcome]
            message = ". ".join(sentence.rstrip(".") for sentence in sentences if sentence)
            raise GraphseqError(message) from None
        _remove_leftovers(plan)


def _remove_leftovers(plan: Installation) -> None:
    run_commands(plan.tidying, may_fail=True)
    for path in plan.leftovers:
        Path(path).unlink(missing_ok=True)


def _start(plan: Installation, contents: dict[Path, bytes | None], may_fail: bool = False) -> None:
    run_commands(plan.stopping, may_fail=True)
    for path, content in contents.items():
        path.unlink(missing_ok=True)  # a file that was there would keep its owner and its readers
        if content is not None and path.parent.is_dir():  # there may be no polkit
            path.touch(0o600, exist_ok=False)
            path.write_bytes(content)
            if path != Path(plan.config):
                path.chmod(0o644)
    run_commands(plan.commands, may_fail)


def _go_back(plan: Installation, before: dict[Path, bytes | None]) -> str:
    """Return a sentence on what became of the earlier service, if there was one."""
    if before[Path(plan.definition)] is None:
        with suppress(GraphseqError, OSError):
            run_commands(plan.stopping + plan.removal, may_fail=True)
            _start(replace(plan, stopping=[], commands=[]), before)
        return ""
    try:
        _start(plan, before, may_fail=True)
        if plan.watch:
            plan.watch.wait()
    except (GraphseqError, OSError):
        # It may run all the same: on Windows, a worker of 1.3.0 never says that it is up.
        return f"The earlier service was not seen to come back, so read its log: {plan.log}"
    return "The earlier service is running again"


def _encode(text: str | None, encoding: str) -> bytes | None:
    return None if text is None else text.encode(encoding, "surrogateescape")


def undo(plan: Installation) -> bool:
    """Return whether it was installed. Its state stays, for when it is installed again."""
    with as_administrator():
        if not Path(plan.definition).exists():
            return False
        run_commands(plan.stopping, may_fail=True)
        run_commands(plan.removal)
        _remove_leftovers(plan)
        for path in plan.files:
            path.unlink(missing_ok=True)
    return True


def uninstall(plan: Installation, dry_run: bool) -> None:
    if dry_run:
        _print_commands("First", plan.stopping + plan.removal + plan.tidying)
        _print_paths("Then remove", [*plan.files, *plan.leftovers])
    elif undo(plan):
        print(f"Stopped the service, and removed {plan.definition} and {plan.config}.")
    else:
        print("The service is not installed.")


def print_plan(plan: Installation, shown_config: str) -> None:
    """`shown_config` is its config with the secrets hidden."""
    _print_paths("Make the folders", [plan.config.parent, *plan.folders])
    _print_commands("Then", plan.securing + plan.stopping)
    print(f"# {plan.definition}\n{plan.text}\n# {plan.config}\n{shown_config}")
    for path, text in plan.extras.items():
        print(f"# {path}\n{text}" if text else f"# Remove {path}")
    _print_commands("Then", plan.commands)
    print("# Then wait until it is up, and if it is not, put back what was there.")
    _print_commands("Then", plan.tidying)
    _print_paths("Then remove", plan.leftovers)


def _print_paths(heading: str, paths: Sequence[PurePath]) -> None:
    if paths:
        print(f"# {heading}: {', '.join(map(str, paths))}")


def _print_commands(heading: str, commands: Commands) -> None:
    if commands:
        print(f"# {heading}:", *map(subprocess.list2cmdline, commands), sep="\n")


def run_commands(commands: Commands, may_fail: bool = False) -> None:
    for command in commands:
        try:
            done = subprocess.run(
                command,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=STARTING_SECONDS,
            )
            cause = (done.stderr or done.stdout).strip() or f"code {done.returncode}"
        except subprocess.TimeoutExpired:
            done, cause = None, f"it did not end within {STARTING_SECONDS} s"
        if not (may_fail or (done and done.returncode == 0)):
            raise GraphseqError(f"{' '.join(command)} failed: {cause}")


@contextmanager
def as_administrator() -> Iterator[None]:
    try:
        yield
    except PermissionError as error:
        cause = f"cannot change {error.filename}"
        raise GraphseqError(f"{cause}; run this as an administrator") from None
