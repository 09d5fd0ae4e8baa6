"""The worker as a task of Windows' Task Scheduler."""

import os
import shutil
import sys
from pathlib import Path, PurePath
from xml.sax.saxutils import escape

from graphseq.errors import GraphseqError, InputError
from graphseq.system.readiness import TaskWatch
from graphseq.system.services import Installation
from graphseq_worker.options import CONFIG_NAME, Options, format_config
from graphseq_worker.service.plan import NAME, OLD_WAKER

PROGRAM_FOLDER = Path(os.environ.get("PROGRAMFILES", r"C:\Program Files"), NAME)
_PROFILES = Path(os.environ.get("SYSTEMROOT", r"C:\Windows"), "ServiceProfiles")
STATE_FOLDER = _PROFILES / "LocalService" / "AppData" / "Local" / NAME
_USERS = Path(os.environ.get("PUBLIC", r"C:\Users\Public")).parent
_LOCAL_SERVICE, _SYSTEM, _ADMINISTRATORS = "S-1-5-19", "S-1-5-18", "S-1-5-32-544"

# RestartOnFailure covers only a failure to launch. So a trigger fires every five minutes for
# ever, and IgnoreNew makes it do nothing while the worker runs.
_TASK = """\
<?xml version="1.0" encoding="UTF-16"?>
<Task version="1.2" xmlns="http://schemas.microsoft.com/windows/2004/02/mit/task">
  <Triggers>
    <BootTrigger><Enabled>true</Enabled></BootTrigger>
    <TimeTrigger>
      <Repetition><Interval>PT5M</Interval></Repetition>
      <StartBoundary>2000-01-01T00:00:00</StartBoundary>
      <Enabled>true</Enabled>
    </TimeTrigger>
  </Triggers>
  <Principals>
    <Principal id="Worker"><UserId>{user}</UserId><RunLevel>LeastPrivilege</RunLevel></Principal>
  </Principals>
  <Settings>
    <MultipleInstancesPolicy>IgnoreNew</MultipleInstancesPolicy>
    <DisallowStartIfOnBatteries>false</DisallowStartIfOnBatteries>
    <StopIfGoingOnBatteries>false</StopIfGoingOnBatteries>
    <ExecutionTimeLimit>PT0S</ExecutionTimeLimit>
    <Priority>10</Priority>
  </Settings>
  <Actions Context="Worker">
    <Exec>
      <Command>"{python}"</Command>
      <Arguments>{arguments}</Arguments>
    </Exec>
  </Actions>
</Task>
"""


def plan(options: Options, python: str, config_dir: PurePath) -> Installation:
    config, task = config_dir / CONFIG_NAME, config_dir / f"{NAME}.xml"
    # On the command line, so that a fault in the config file is logged too.
    log = config_dir / "logs" / "worker.log"
    written = [log.parent, *([options.state_dir] if options.state_dir else [])]
    ready = log.with_name("ready")
    # With -I, a PYTHONHOME or PYTHONPATH that is set for the whole machine does no harm.
    arguments = f'-I -m graphseq_worker --ready-file "{ready}" '
    arguments += f'--log-file "{log}" --config "{config}"'
    rights = {_LOCAL_SERVICE: "RX", _SYSTEM: "F", _ADMINISTRATORS: "F"}
    grants = [f"*{user}:(OI)(CI){right}" for user, right in rights.items()]
    writing = f"*{_LOCAL_SERVICE}:(OI)(CI)M"
    return Installation(
        config=config,
        config_text=format_config(options),
        definition=task,
        text=_TASK.format(user=_LOCAL_SERVICE, python=escape(python), arguments=escape(arguments)),
        encoding="utf-16",
        log=str(log),
        watch=TaskWatch(ready, log),
        folders=written,
        securing=[
            # An owner can always grant itself the right to read.
            ["icacls", str(config_dir), "/setowner", f"*{_ADMINISTRATORS}", "/T", "/L"],
            ["icacls", str(config_dir), "/inheritance:r", "/grant:r", *grants],
            # Only what is inside: the folder itself would inherit everyone's right to read.
            ["icacls", str(config_dir / "*"), "/reset", "/T", "/L"],
            # With /T, since from Python 3.12.4 a worker's own subfolder inherits nothing.
            *(["icacls", str(f), "/grant", writing, "/T", "/L"] for f in written),
        ],
        stopping=[["schtasks", "/End", "/TN", NAME]],
        commands=[
            ["icacls", str(config), "/setowner", f"*{_ADMINISTRATORS}"],
            ["schtasks", "/Create", "/F", "/TN", NAME, "/XML", str(task)],
            ["schtasks", "/Run", "/TN", NAME],
        ],
        tidying=[["schtasks", "/Delete", "/F", "/TN", OLD_WAKER]],
        leftovers=[config_dir / f"{OLD_WAKER}.xml"],
        removal=[["schtasks", "/Delete", "/F", "/TN", NAME]],
    )


def check_available() -> None:
    if not shutil.which("schtasks"):
        raise GraphseqError("this Windows has no Task Scheduler, so no service can be set up")


def check_path_usable(path: Path) -> None:
    if path.is_relative_to(_USERS):
        advice = f"put it under {PROGRAM_FOLDER.parent}"
        raise InputError(f"the service's account cannot see {path}; {advice}")


def check_program_visible(_dry_run: bool) -> None:
    for place in (sys.prefix, sys.base_prefix, __file__):
        check_path_usable(Path(place))
