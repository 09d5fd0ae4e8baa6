"""`graphseq-worker service install`: start at boot, by systemd or Windows' Task Scheduler."""

import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from xml.sax.saxutils import escape

from graphseq.errors import GraphseqError, InputError
from graphseq_worker.client import Client
from graphseq_worker.options import CONFIG_NAME, Options, format_config, machine_config_dir

NAME = "graphseq-worker"

_UNIT = """\
[Unit]
Description=graphseq worker
Wants=network-online.target
After=network-online.target

[Service]
ExecStart="{python}" -P -m graphseq_worker --config %d/{config_name}
LoadCredential={config_name}:{config}
Environment=NUMBA_CACHE_DIR=%C/{name}
Restart=on-failure
RestartSec=60
# Bad options, a wrong token, a ban, an old version, a failed self-test: a restart mends none.
RestartPreventExitStatus=2 3 4 5 6
TimeoutStopSec=5

Nice=19
CPUSchedulingPolicy=idle
CPUWeight=1
IOSchedulingClass=idle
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

# S-1-5-19 is LocalService, S-1-5-18 the system and S-1-5-32-544 the administrators.
_TASK = """\
<?xml version="1.0" encoding="UTF-16"?>
<Task version="1.2" xmlns="http://schemas.microsoft.com/windows/2004/02/mit/task">
  <Triggers><BootTrigger><Enabled>true</Enabled></BootTrigger></Triggers>
  <Principals>
    <Principal id="Worker"><UserId>S-1-5-19</UserId><RunLevel>LeastPrivilege</RunLevel></Principal>
  </Principals>
  <Settings>
    <MultipleInstancesPolicy>IgnoreNew</MultipleInstancesPolicy>
    <DisallowStartIfOnBatteries>false</DisallowStartIfOnBatteries>
    <StopIfGoingOnBatteries>false</StopIfGoingOnBatteries>
    <ExecutionTimeLimit>PT0S</ExecutionTimeLimit>
    <Priority>10</Priority>
    <RestartOnFailure><Interval>PT5M</Interval><Count>3</Count></RestartOnFailure>
  </Settings>
  <Actions Context="Worker">
    <Exec>
      <Command>"{python}"</Command>
      <Arguments>-P -m graphseq_worker --config "{config}"</Arguments>
    </Exec>
  </Actions>
</Task>
"""


@dataclass(frozen=True)
class Installation:
    """Paths are pure, so that either system's plan can be made and read on the other."""

    options: Options
    config: PurePath
    definition: PurePath
    text: str
    encoding: str
    commands: list[list[str]]


def plan_systemd(options: Options, python: str, config_dir: PurePath) -> Installation:
    config = config_dir / CONFIG_NAME
    unit = _UNIT.format(
        python=python.replace("%", "%%"), config=config, config_name=CONFIG_NAME, name=NAME
    )
    return Installation(
        replace(options, state_dir=Path("/var/lib", NAME)),
        config,
        PurePath("/etc/systemd/system", f"{NAME}.service"),
        unit,
        "utf-8",
        [
            ["systemctl", "daemon-reload"],
            ["systemctl", "enable", NAME],
            ["systemctl", "restart", NAME],
        ],
    )


def plan_scheduled_task(options: Options, python: str, config_dir: PurePath) -> Installation:
    config, task = config_dir / CONFIG_NAME, config_dir / f"{NAME}.xml"
    readers = ["*S-1-5-19:(OI)(CI)R", "*S-1-5-18:(OI)(CI)F", "*S-1-5-32-544:(OI)(CI)F"]
    return Installation(
        options,
        config,
        task,
        _TASK.format(python=escape(python), config=escape(str(config))),
        "utf-16",
        [
            ["icacls", str(config_dir), "/inheritance:r", "/grant:r", *readers],
            ["schtasks", "/Create", "/F", "/TN", NAME, "/XML", str(task)],
            ["schtasks", "/Run", "/TN", NAME],
        ],
    )


def install_service(options: Options, dry_run: bool) -> None:
    Client(options)  # refuses a bad address, proxy or CA file now, and not at the next boot
    if not options.token:
        raise InputError("the service needs the enrolment token; give it with --token")
    if sys.platform == "win32":
        plan = plan_scheduled_task(options, sys.executable, machine_config_dir())
    else:
        plan = plan_systemd(options, sys.executable, machine_config_dir())
        _check_systemd(options, dry_run)
    if dry_run:
        config = format_config(replace(plan.options, token="(hidden)"))
        print(f"# {plan.definition}\n{plan.text}\n# {plan.config}\n{config}\n# Then:")
        print("\n".join(map(subprocess.list2cmdline, plan.commands)))
    else:
        carry_out(plan)
        print(f"Installed {plan.definition}; its options are in {plan.config}.")


def _check_systemd(options: Options, dry_run: bool) -> None:
    if options.state_dir not in (None, Path("/var/lib", NAME)):
        raise InputError(f"the service can write only to /var/lib/{NAME}; leave out --state-dir")
    if dry_run:
        return
    for path in (Path(sys.prefix), Path(sys.executable).resolve(), Path(__file__), options.ca_file):
        if path and any(path.is_relative_to(hidden) for hidden in ("/home", "/root", "/tmp")):
            raise InputError(f"the service's sandbox hides {path}; put it under /opt or /etc")
    if not Path("/run/systemd/system").is_dir():
        raise GraphseqError("systemd is not running here; --dry-run prints the files for an image")


def carry_out(plan: Installation) -> None:
    config = Path(plan.config)
    try:
        config.parent.mkdir(parents=True, exist_ok=True)
        config.touch()
        config.chmod(0o600)  # before the token goes in
        config.write_text(format_config(plan.options), encoding="utf-8")
        Path(plan.definition).write_text(plan.text, encoding=plan.encoding)
    except PermissionError as error:
        raise GraphseqError(
            f"cannot write {error.filename}; run this as an administrator"
        ) from None
    for command in plan.commands:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if done.returncode:
            raise GraphseqError(f"{' '.join(command)} failed: {done.stderr or done.stdout}")
