"""The worker as a systemd service."""

import stat
from dataclasses import replace
from pathlib import Path, PurePath

from graphseq.errors import InputError
from graphseq.system import systemd
from graphseq.system.readiness import UnitWatch
from graphseq.system.services import Installation
from graphseq.system.systemd import UNITS
from graphseq_worker.options import CONFIG_NAME, Options, format_config
from graphseq_worker.service.plan import NAME, OLD_WAKER

PROGRAM_FOLDER, STATE_FOLDER = Path("/opt", NAME), Path("/var/lib", NAME)
check_available = systemd.check_available
check_program_visible = systemd.check_program_visible

_UNIT = """\
[Unit]
Description=graphseq worker
Wants=network-online.target
After=network-online.target

[Service]
Type=notify
TimeoutStartSec=infinity
ExecStart={python} -P -m graphseq_worker --config ${{CREDENTIALS_DIRECTORY}}/{config_name}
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
CapabilityBoundingSet={capabilities}
AmbientCapabilities={capabilities}
{sandbox}

[Install]
WantedBy=multi-user.target
"""

# polkit lets only a user who is logged in hold off sleep.
_POLKIT_RULE = f"""\
polkit.addRule(function (action, subject) {{
    if (action.id == "org.freedesktop.login1.inhibit-block-sleep" && subject.user == "{NAME}") {{
        return polkit.Result.YES;
    }}
}});
"""
# polkit 0.105, of Ubuntu 22.04 and Debian 11, reads only this form.
_OLD_POLKIT_RULE = f"""\
[Let the graphseq worker keep this PC awake]
Identity=unix-user:{NAME}
Action=org.freedesktop.login1.inhibit-block-sleep
ResultAny=yes
ResultInactive=yes
ResultActive=yes
"""
_POLKIT_RULES = {
    PurePath(f"/etc/polkit-1/rules.d/60-{NAME}.rules"): _POLKIT_RULE,
    PurePath(f"/etc/polkit-1/localauthority/50-local.d/60-{NAME}.pkla"): _OLD_POLKIT_RULE,
}
# D-Bus refuses a dynamic user (systemd issue 22737), and logind is reached by D-Bus. Where an
# account of the service's name exists, DynamicUser takes that and keeps the same sandbox.
_ACCOUNT = f'u {NAME} - "graphseq worker"'


def plan(options: Options, python: str, config_dir: PurePath) -> Installation:
    if options.state_dir not in (None, STATE_FOLDER):
        raise InputError(f"the service can write only to {STATE_FOLDER}; leave out --state-dir")
    config = config_dir / CONFIG_NAME
    unit = _UNIT.format(
        python=systemd.quote(python),
        config=config,
        config_name=CONFIG_NAME,
        name=NAME,
        capabilities="CAP_WAKE_ALARM" if options.wake else "",
        sandbox=systemd.write_sandbox(sets_alarms=options.wake),
    )
    holds_off_sleep = options.wake or not options.allow_sleep
    return Installation(
        config=config,
        config_text=format_config(replace(options, state_dir=STATE_FOLDER)),
        definition=UNITS / f"{NAME}.service",
        text=unit,
        encoding="utf-8",
        log=f"journalctl -u {NAME}",
        commands=[
            ["systemctl", "daemon-reload"],
            ["systemctl", "stop", NAME],  # while it runs, its dynamic user holds the name
            ["systemd-sysusers", "--inline", _ACCOUNT],
            ["systemctl", "enable", NAME],
            ["systemctl", "restart", NAME],
        ],
        watch=UnitWatch(NAME),
        extras={path: rule if holds_off_sleep else None for path, rule in _POLKIT_RULES.items()},
        tidying=[["systemctl", "disable", "--now", f"{OLD_WAKER}.timer"]],
        leftovers=[UNITS / f"{OLD_WAKER}.timer", UNITS / f"{OLD_WAKER}.service"],
        removal=[["systemctl", "disable", "--now", NAME]],
    )


def check_path_usable(path: Path) -> None:
    target = path.resolve()
    systemd.check_visible([path, target], "/opt or /etc")
    if target.is_file() and not _may_anyone_read(target):
        advice = "let everyone read the file and enter its folders, and keep no key in it"
        raise InputError(f"the service's account cannot read {path}; {advice}")


def _may_anyone_read(file: Path) -> bool:
    """The service's account is made anew at each start, so it owns nothing and is in no group."""
    may_enter = all(folder.stat().st_mode & stat.S_IXOTH for folder in file.parents)
    return may_enter and bool(file.stat().st_mode & stat.S_IROTH)
