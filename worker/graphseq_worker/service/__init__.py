"""`graphseq-worker service install` and `uninstall`: start at boot, or no longer."""

import platform
import secrets
import sys
from dataclasses import replace
from pathlib import Path

from graphseq.errors import GraphseqError, InputError
from graphseq.system import services
from graphseq.system.console import tell
from graphseq_worker.client import Client
from graphseq_worker.options import Options
from graphseq_worker.platforms import system
from graphseq_worker.proxies import hide_login
from graphseq_worker.service import scheduled_task, systemd

manager = systemd if system.SERVICE_MANAGER == "systemd" else scheduled_task


def install_service(
    options: Options, dry_run: bool, will_be_copied: bool, was_given_ca: bool
) -> None:
    """`will_be_copied` is for the dry run of a kit, whose files are not yet in their place.

    Unless `was_given_ca`, the CA's file is one of those.
    """
    check_support(dry_run)
    options = _keep_shells_proxy(options)
    if not options.token:
        raise InputError("the service needs the enrolment token; give it with --token")
    if any(Path(path).exists() for path in _make_plan(options).leftovers):
        options = replace(options, wake=True)  # 1.3.0 kept that only as its timer or task
    plan = _make_plan(options)
    if options.log_file:
        raise InputError(f"the service has a log of its own, {plan.log}; leave out --log-file")
    if options.ca_file and (was_given_ca or not will_be_copied):
        manager.check_path_usable(options.ca_file)
    if options.state_dir:
        manager.check_path_usable(options.state_dir)
    if not will_be_copied:
        manager.check_program_visible(dry_run)
    folder = Path(plan.config.parent)
    is_foreign = folder.exists() and not system.is_administrators(folder)
    if is_foreign and options.ca_file and options.ca_file.is_relative_to(folder):
        raise InputError(f"the Administrators group does not own {folder}; move the CA's file")
    if dry_run:
        proxy = options.proxy and hide_login(options.proxy)
        shown = _make_plan(replace(options, token="(hidden)", proxy=proxy))
        if is_foreign:
            print(f"# Move {folder} aside, since the Administrators group does not own it.")
        services.print_plan(plan, shown.config_text)
        return
    if is_foreign:
        _set_aside(folder)
    services.carry_out(plan)
    print(f"Installed {plan.definition}, and it is running; its options are in {plan.config}.")
    print(f"Its log: {plan.log}")
    if options.wake:
        print("It wakes this PC from sleep when it may count.")
    elif options.hours:
        tell("A PC that is asleep when its hours begin counts nothing; --wake would wake it.")


def uninstall_service(dry_run: bool) -> None:
    check_support(dry_run)
    services.uninstall(_make_plan(Options(server="")), dry_run)


def check_support(dry_run: bool) -> None:
    if system.SERVICE_MANAGER is None:
        raise GraphseqError(
            f"services are set up only on Windows and on Linux with systemd, not on "
            f"{platform.system()}; start graphseq-worker from this system's own start-up tool"
        )
    if not dry_run:
        manager.check_available()


def _make_plan(options: Options) -> services.Installation:
    folder = system.machine_config_dir()
    plan: services.Installation = manager.plan(options, sys.executable, folder)
    return plan


def _keep_shells_proxy(options: Options) -> Options:
    """The service has neither this shell's variables nor this user's settings."""
    client = Client(options)  # refuses a bad address, proxy or CA file now, and not at boot
    proxy = next(filter(None, map(client.find_proxy, client.addresses)), None)
    if options.proxy or proxy is None:
        return options
    tell(f"The service will use {proxy}. For none, install it with --proxy none.")
    return replace(options, proxy=proxy.url)


def _set_aside(folder: Path) -> None:
    """Whoever made it may have left links in it, or be holding it open."""
    with services.as_administrator():
        aside = folder.rename(folder.with_name(f"{folder.name}.{secrets.token_hex(3)}.foreign"))
    tell(f"The Administrators group did not own {folder}, so it was moved to {aside}.")
