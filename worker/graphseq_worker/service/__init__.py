"""`graphseq-worker service install` and `uninstall`: start at boot, or no longer."""

import platform
import secrets
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from graphseq.errors import GraphseqError, InputError
from graphseq.system.console import tell
from graphseq_worker.client import Client
from graphseq_worker.options import Options, format_config
from graphseq_worker.platforms import system
from graphseq_worker.proxies import hide_login
from graphseq_worker.service import scheduled_task, systemd
from graphseq_worker.service.plan import Commands, Installation, carry_out, undo

_manager = systemd if system.SERVICE_MANAGER == "systemd" else scheduled_task


def install_service(options: Options, dry_run: bool, wake: bool = False) -> None:
    _check_support(dry_run)
    options = _keep_shells_proxy(options)
    if not options.token:
        raise InputError("the service needs the enrolment token; give it with --token")
    plan = _make_plan(options, wake)
    if options.log_file:
        raise InputError(f"the service has a log of its own, {plan.log}; leave out --log-file")
    if dry_run:
        hidden = {"token": "(hidden)", "proxy": options.proxy and hide_login(options.proxy)}
        config = format_config(replace(plan.options, **hidden))  # type: ignore[arg-type]
        _print_commands("First", plan.securing)
        print(f"# {plan.definition}\n{plan.text}\n# {plan.config}\n{config}")
        for path, text in plan.extras.items():
            if text:
                print(f"# {path}\n{text}")
        _print_commands("Then", plan.stopping + plan.commands)
        return
    _check_reachable(plan.options)
    with _as_administrator():
        _set_aside_if_foreign(Path(plan.config.parent), options.ca_file)
        carry_out(plan)
    print(f"Installed {plan.definition}; its options are in {plan.config}.")
    print(f"Its log: {plan.log}")
    if wake:
        print("It wakes this PC from sleep as its hours begin.")
    elif options.hours:
        tell("A PC that is asleep when its hours begin counts nothing; --wake would wake it.")


def uninstall_service(dry_run: bool) -> None:
    _check_support(dry_run)
    plan = _make_plan(Options(server=""))
    if dry_run:
        _print_commands("First", plan.stopping + plan.removal)
        print(f"# Then remove {plan.config} and {plan.definition}")
        return
    with _as_administrator():
        if not Path(plan.definition).exists():
            print("The service is not installed.")
            return
        undo(plan)
    print(f"Stopped the service, and removed {plan.definition} and {plan.config}.")


def _check_support(dry_run: bool) -> None:
    if system.SERVICE_MANAGER is None:
        raise GraphseqError(
            f"services are set up only on Windows and on Linux with systemd, not on "
            f"{platform.system()}; start graphseq-worker from this system's own start-up tool"
        )
    if not dry_run:
        _manager.check_available()


def _make_plan(options: Options, wake: bool = False) -> Installation:
    plan: Installation = _manager.plan(options, sys.executable, system.machine_config_dir(), wake)
    return plan


def _keep_shells_proxy(options: Options) -> Options:
    """The service has neither this shell's variables nor this user's settings."""
    client = Client(options)  # refuses a bad address, proxy or CA file now, and not at boot
    proxy = next(filter(None, map(client.find_proxy, client.addresses)), None)
    if options.proxy or proxy is None:
        return options
    tell(f"The service will use {proxy}. For none, install it with --proxy none.")
    return replace(options, proxy=proxy.url)


def _check_reachable(options: Options) -> None:
    python = (Path(sys.prefix), Path(sys.base_prefix), Path(sys.executable).resolve())
    for path in (*python, Path(__file__), options.ca_file, options.state_dir):
        if path and any(path.is_relative_to(hidden) for hidden in _manager.HIDDEN_FOLDERS):
            advice = f"put it under {_manager.GOOD_PLACE}"
            raise InputError(f"the service's account cannot see {path}; {advice}")


def _set_aside_if_foreign(folder: Path, ca_file: Path | None) -> None:
    """Whoever made it may have left links in it, or be holding it open."""
    if folder.exists() and not system.is_administrators(folder):
        if ca_file and ca_file.is_relative_to(folder):
            cause = f"the Administrators group does not own {folder}"
            raise InputError(f"{cause}; put the CA's file under {_manager.GOOD_PLACE}")
        aside = folder.rename(folder.with_name(f"{folder.name}.{secrets.token_hex(3)}.foreign"))
        tell(f"The Administrators group did not own {folder}, so it was moved to {aside}.")


@contextmanager
def _as_administrator() -> Iterator[None]:
    try:
        yield
    except PermissionError as error:
        cause = f"cannot change {error.filename}"
        raise GraphseqError(f"{cause}; run this as an administrator") from None


def _print_commands(heading: str, commands: Commands) -> None:
    if commands:
        print(f"# {heading}:", *map(subprocess.list2cmdline, commands), sep="\n")
