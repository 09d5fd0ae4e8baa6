"""The worker as a systemd service."""

import re
import subprocess
from dataclasses import replace
from pathlib import Path, PurePath

from graphseq.errors import GraphseqError, InputError
from graphseq_worker.options import CONFIG_NAME, Options
from graphseq_worker.service.plan import NAME, WAKER, WAKING_SECONDS, Installation

HIDDEN_FOLDERS = (Path("/home"), Path("/root"), Path("/tmp"))
GOOD_PLACE = "/opt or /etc"
_STATE = Path("/var/lib", NAME)
_UNITS = PurePath("/etc/systemd/system")
_OLDEST_VERSION = 247  # for LoadCredential

_UNIT = """\
[Unit]
Description=graphseq worker
Wants=network-online.target
After=network-online.target

[Service]
ExecStart="{python}" -P -m graphseq_worker --config ${{CREDENTIALS_DIRECTORY}}/{config_name}
LoadCredential={config_name}:{config}
Environment=NUMBA_CACHE_DIR=%C/{name}
Restart=on-failure
RestartSec=60
# Bad options, a wrong token at the first start, a ban, an old version, a failed self-test.
RestartPreventExitStatus=2 3 4 5 6
TimeoutStopSec=5

# Beside user.slice, where its weight counts. In system.slice it would get half of the CPU.
Slice=-.slice
Nice=19
CPUSchedulingPolicy=idle
CPUWeight=1
IOSchedulingClass=idle
IOWeight=1
OOMScoreAdjust=1000

DynamicUser=yes
StateDirectory={name}
CacheDirectory={name}
UMask=0077
CapabilityBoundingSet=
NoNewPrivileges=yes
ProtectSystem=strict
ProtectHome=yes
PrivateTmp=yes
PrivateDevices=yes
ProtectClock=yes
ProtectControlGroups=yes
ProtectHostname=yes
ProtectKernelLogs=yes
ProtectKernelModules=yes
ProtectKernelTunables=yes
ProtectProc=invisible
RestrictAddressFamilies=AF_INET AF_INET6 AF_UNIX
RestrictNamespaces=yes
RestrictRealtime=yes
LockPersonality=yes
SystemCallArchitectures=native
SystemCallFilter=@system-service
SystemCallErrorNumber=EPERM
# MemoryDenyWriteExecute stays off: numba compiles the kernel at run time.

[Install]
WantedBy=multi-user.target
"""

_TIMER = """\
[Unit]
Description=Wake this PC as the graphseq worker's hours begin

[Timer]
{moments}
AccuracySec=1s
WakeSystem=yes

[Install]
WantedBy=timers.target
"""
_WAKING = f"""\
[Unit]
Description=Stay awake until the graphseq worker has work

[Service]
# logind gives no lock until it has finished waking the PC.
ExecStartPre=sleep 5
ExecStart=systemd-inhibit --what=sleep --who={NAME} --why=Waking sleep {WAKING_SECONDS}
"""
# polkit lets only a user who is logged in hold off sleep.
_POLKIT_RULE = f"""\
polkit.addRule(function (action, subject) {{
    if (action.id == "org.freedesktop.login1.inhibit-block-sleep" && subject.user == "{NAME}") {{
        return polkit.Result.YES;
    }}
}});
"""
# D-Bus refuses a dynamic user (systemd issue 22737), and logind is reached by D-Bus. Where an
# account of the service's name exists, DynamicUser takes that and keeps the same sandbox.
_ACCOUNT = f'u {NAME} - "graphseq worker"'


def plan(options: Options, python: str, config_dir: PurePath, wake: bool = False) -> Installation:
    if options.state_dir not in (None, _STATE):
        raise InputError(f"the service can write only to {_STATE}; leave out --state-dir")
    config = config_dir / CONFIG_NAME
    unit = _UNIT.format(
        python=python.replace("%", "%%"), config=config, config_name=CONFIG_NAME, name=NAME
    )
    rules = options.hours.rules if wake and options.hours else ()
    moments = [f"OnCalendar={','.join(rule.day_names)} {rule.start_time}" for rule in rules]
    extras: dict[PurePath, str | None] = {
        _UNITS / f"{WAKER}.timer": _TIMER.format(moments="\n".join(moments)) if rules else None,
        _UNITS / f"{WAKER}.service": _WAKING if rules else None,
        PurePath(f"/etc/polkit-1/rules.d/60-{NAME}.rules"): (
            None if options.allow_sleep else _POLKIT_RULE
        ),
    }
    return Installation(
        replace(options, state_dir=_STATE),
        config,
        _UNITS / f"{NAME}.service",
        unit,
        "utf-8",
        log=f"journalctl -u {NAME}",
        commands=[
            ["systemctl", "daemon-reload"],
            ["systemctl", "stop", NAME],  # while it runs, its dynamic user holds the name
            ["systemd-sysusers", "--inline", _ACCOUNT],
            ["systemctl", "enable", NAME],
            ["systemctl", "restart", NAME],
            *[["systemctl", "enable", "--now", f"{WAKER}.timer"]] * bool(rules),
        ],
        stopping=[["systemctl", "disable", "--now", f"{WAKER}.timer"]],
        extras=extras,
        removal=[["systemctl", "disable", "--now", NAME]],
    )


def check_available() -> None:
    if not Path("/run/systemd/system").is_dir():
        raise GraphseqError(
            "systemd is not running here, and services are set up for no other init system; "
            "--dry-run prints the files for an image"
        )
    banner = subprocess.run(["systemctl", "--version"], capture_output=True, text=True).stdout
    if (version := re.search(r"\d+", banner)) and int(version[0]) < _OLDEST_VERSION:
        raise GraphseqError(f"the service needs systemd {_OLDEST_VERSION}, not {version[0]}")
