from dataclasses import replace
from pathlib import PureWindowsPath
from xml.etree import ElementTree

from graphseq_worker import service
from graphseq_worker.options import Hours, Options, read_config
from tests.support.processes import run

OPTIONS = Options("https://lab.invalid", "the-token", hours=Hours.parse("18-7"))


def test_a_dry_run_prints_a_hardened_unit_and_hides_the_token():
    shown = run(
        "graphseq-worker",
        "service",
        "install",
        "--dry-run",
        "--server",
        "lab",
        "--token",
        "the-token",
    ).stdout
    for line in (
        "DynamicUser=yes",
        "ProtectSystem=strict",
        "Nice=19",
        "systemctl enable graphseq-worker",
    ):
        assert line in shown.splitlines()
    assert "the-token" not in shown


def test_the_installed_config_is_private_and_holds_nothing_of_this_pc(tmp_path):
    plan = service.plan_systemd(OPTIONS, "/opt/graphseq/bin/python", tmp_path)
    service.carry_out(replace(plan, definition=tmp_path / "unit", commands=[["true"]]))
    assert (tmp_path / "worker.conf").stat().st_mode & 0o777 == 0o600
    assert read_config(tmp_path / "worker.conf") == {
        "server": "https://lab.invalid",
        "token": "the-token",
        "hours": "18:00-07:00",
        "state_dir": "/var/lib/graphseq-worker",
    }
    assert "the-token" not in (tmp_path / "unit").read_text()


def test_the_windows_task_is_well_formed():
    python = r"C:\R&D\graphseq\Scripts\python.exe"
    plan = service.plan_scheduled_task(OPTIONS, python, PureWindowsPath(r"C:\ProgramData\graphseq"))
    task = ElementTree.fromstring(plan.text.encode(plan.encoding))
    assert task.find(".//{*}BootTrigger") is not None
    assert task.findtext(".//{*}Command") == f'"{python}"'
    assert task.findtext(".//{*}Arguments").endswith(r'"C:\ProgramData\graphseq\worker.conf"')
