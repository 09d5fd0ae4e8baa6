"""What a kit's installer and an installed copy's uninstaller run. It asks nothing.

Each kit is copied into a new folder, so the worker that runs is left alone until the new one has
passed `doctor`. The service then moves to it, and the old folder goes only once that is up.
"""

import io
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Annotated

import typer

from graphseq import __version__
from graphseq.errors import GraphseqError, InputError
from graphseq.fleet import kit
from graphseq.system import console
from graphseq.system.services import as_administrator
from graphseq_worker.kits import own_options, program_folder
from graphseq_worker.kits.own_options import Config
from graphseq_worker.kits.program_folder import PLATFORM, ROOT, CannotCopy
from graphseq_worker.kits.transcript import start_transcript
from graphseq_worker.options import find_kit, read_config
from graphseq_worker.service import check_support, manager, uninstall_service

app = console.make_app("")


class DoctorFailed(GraphseqError):
    exit_code = 11


class ServiceFailed(GraphseqError):
    exit_code = 12


class MayNotRun(GraphseqError):
    exit_code = kit.MAY_NOT_RUN


@app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})
def install(
    context: typer.Context,
    uninstall: Annotated[bool, typer.Option("--uninstall", help="Remove it instead.")] = False,
    reset_options: Annotated[
        bool, typer.Option("--reset-options", help="Drop the options that this PC was given.")
    ] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print, and change nothing.")] = False,
) -> None:
    """Install this kit's worker as a service, or upgrade to it. The worker's options may follow."""
    uninstall = uninstall or context.args == ["uninstall"]
    if uninstall and (reset_options or context.args not in ([], ["uninstall"])):
        raise InputError("uninstalling takes no option but --dry-run; nothing was changed")
    source = find_kit()
    if source is None or not (uninstall or (source / kit.CONFIG).exists()):
        raise InputError("run this from a kit that `graphseq-server kit` has made")
    try:
        check_support(dry_run)
    except GraphseqError as error:
        raise ServiceFailed(str(error)) from None
    if uninstall:
        _uninstall(source, dry_run)
        return
    target, kits = program_folder.choose_target(source), read_config(source / kit.CONFIG)
    with _write_config(kits, reset_options) as config:
        if dry_run:
            _print_steps(source, target, config, context.args)
            return
        _check_options(config, context.args)
        try:
            program_folder.copy_kit(source, target)
            _set_up(target / Path(sys.executable).relative_to(source), config, context.args)
        except BaseException:
            shutil.rmtree(target, ignore_errors=True)
            with suppress(OSError):
                ROOT.rmdir()  # if it is empty
            raise
    own_options.record_kits_options(kits, target)
    program_folder.switch_to(target)
    print(f"graphseq {__version__} is installed in {ROOT}, and is running.")
    print(f"To take it off again, run {ROOT / PLATFORM.uninstaller}.")


def _uninstall(running_copy: Path, dry_run: bool) -> None:
    uninstall_service(dry_run)
    if dry_run:
        print(f"# Then remove the worker from {ROOT}, and on Windows from Installed Apps.")
        return
    with as_administrator():
        program_folder.remove_all(running_copy)


@contextmanager
def _write_config(kits: Config, reset_options: bool) -> Iterator[Path]:
    try:
        config, own = (kits, []) if reset_options else own_options.keep_own_options(kits, ROOT)
    except PermissionError as error:
        raise CannotCopy(f"cannot read {error.filename}; run this as an administrator") from None
    if own:
        print(f"This PC keeps its own options: {', '.join(own)}.")
        print("Any that you give now come before those, and --reset-options drops them all.")
    with tempfile.TemporaryDirectory(prefix="graphseq-", ignore_cleanup_errors=True) as private:
        path = Path(private, kit.CONFIG)
        path.write_text(own_options.format_values(config), "utf-8")
        yield path


def _print_steps(source: Path, target: Path, config: Path, options: list[str]) -> None:
    print(f"# Copy the kit to {target}, and run `doctor` from there. Stop if that finds a fault.")
    print(f"# In what follows, {target} will stand in place of {source}.")
    if _rehearse(config, options):
        raise DoctorFailed("the real installation would stop here, and change nothing")
    for copy in program_folder.list_copies():
        print(f"# Then remove {copy}.")
    print(f"# Then write {ROOT / PLATFORM.launcher} and {ROOT / PLATFORM.uninstaller}.")
    if sys.platform == "win32":
        print("# Then add it to Installed Apps.")


def _check_options(config: Path, options: list[str]) -> None:
    """Refuse what a dry run would, before the minutes that copying and `doctor` take."""
    with redirect_stdout(io.StringIO()) as said:
        exit_code = _rehearse(config, options)
    if exit_code:
        print(said.getvalue(), end="")
        raise DoctorFailed("nothing was changed")


def _rehearse(config: Path, options: list[str]) -> int:
    dry_run = ["service", "install", "--dry-run", "--will-be-copied", *options]
    return _run_worker(Path(sys.executable), config, dry_run)


def _set_up(python: Path, config: Path, options: list[str]) -> None:
    # With the service's state it knows an enrolled PC, though the kit's token has been revoked.
    state = {}
    if manager.STATE_FOLDER.exists() and "state_dir" not in read_config(config):
        state["GRAPHSEQ_STATE_DIR"] = str(manager.STATE_FOLDER)
    if _run_worker(python, config, ["doctor", "--server-may-be-down", *options], **state):
        raise DoctorFailed("`doctor` found a fault, so nothing was changed")
    if _run_worker(python, config, ["service", "install", *options]):
        raise ServiceFailed("the service could not be installed, so this kit's copy was removed")


def _run_worker(python: Path, config: Path, words: list[str], **settings: str) -> int:
    """The kit's options are not to be overridden by whatever the deploying tool has set."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("GRAPHSEQ_")}
    command = [str(python), "-I", "-X", "utf8", "-m", "graphseq_worker", "--config", str(config)]
    # Not through a pipe, whose end never comes if a program that the worker starts lives on.
    output = config.with_name(f"{words[0]}.log")
    with output.open("wb") as sink, output.open(encoding="utf-8", errors="replace") as said:
        try:
            process = subprocess.Popen(
                [*command, *words],
                stdin=subprocess.DEVNULL,
                stdout=sink,
                stderr=subprocess.STDOUT,
                env=inherited | settings,
            )
        except OSError as error:
            raise MayNotRun(
                f"{python} does not start ({error.strerror}), so nothing was changed; let "
                f"programs run under {ROOT}"
            ) from None
        with process:
            while process.returncode is None:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(0.5)
                print(said.read(), end="", flush=True)
    return process.returncode


if __name__ == "__main__":
    if sys.platform == "win32":
        start_transcript()
    console.run_app(app, "install")
