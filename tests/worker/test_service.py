import os
import secrets
import socket
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from xml.etree import ElementTree

import pytest
import trustme

from graphseq.errors import GraphseqError
from graphseq.fleet.hours import Hours
from graphseq.system.services import carry_out, undo
from graphseq_worker.kits import own_options
from graphseq_worker.options import Options, read_config
from graphseq_worker.platforms import system
from graphseq_worker.service import scheduled_task, systemd
from tests.support.processes import assert_one_line_refusal, free_port, run
from tests.support.stand_in import StandIn

OPTIONS = Options("https://lab.invalid", "the-token", hours=Hours.parse("18-7; Sat-Sun"))
INSTALL = "service", "install", "--server", "lab.invalid", "--token", "the-token"


def dry_run(*options, **more):
    """The checkout may be in a temporary folder, which a service could not use."""
    code = "from graphseq.system import systemd; systemd.TEMPORARY = ()\n"
    code += "from graphseq_worker.cli import main\nmain()"
    return run("python", "-c", code, *INSTALL, "--dry-run", *options, check=True, **more).stdout


@pytest.mark.linux
def test_a_dry_run_prints_a_hardened_unit_that_yields_and_hides_the_token():
    shown = dry_run()
    lines = "DynamicUser=yes", "ProtectSystem=strict", "Nice=19", "Slice=-.slice", "CPUWeight=1"
    lines += "ProtectClock=yes", "CapabilityBoundingSet="
    assert {*lines, "systemctl enable graphseq-worker"} <= set(shown.splitlines())
    assert "the-token" not in shown


@pytest.mark.linux
def test_the_installed_config_is_private_holds_nothing_of_this_pc_and_is_removed(tmp_path):
    (tmp_path / "worker.conf").touch(0o666)
    plan = systemd.plan(replace(OPTIONS, wake=True), "/opt/graphseq/bin/python", tmp_path)
    plan = replace(plan, definition=tmp_path / "unit", commands=[["true"]], removal=[["true"]])
    extras = {tmp_path / path.name: text for path, text in plan.extras.items()}
    leftovers = [tmp_path / path.name for path in plan.leftovers]
    (tmp_path / "graphseq-worker-wake.timer").touch()
    plan = replace(plan, stopping=[], tidying=[], watch=None, extras=extras, leftovers=leftovers)
    carry_out(plan)
    assert (tmp_path / "worker.conf").stat().st_mode & 0o777 == 0o600
    assert read_config(tmp_path / "worker.conf") == {
        "server": "https://lab.invalid",
        "token": "the-token",
        "hours": "18:00-07:00; Sat,Sun",
        "wake": "True",
        "state_dir": "/var/lib/graphseq-worker",
    }
    assert "the-token" not in (tmp_path / "unit").read_text()
    assert not (tmp_path / "graphseq-worker-wake.timer").exists()
    unit = (tmp_path / "unit").read_text().splitlines()
    assert {"AmbientCapabilities=CAP_WAKE_ALARM", "ProtectClock=no"} <= set(unit)
    undo(plan)
    assert list(tmp_path.iterdir()) == []


def test_the_windows_task_comes_back_logs_and_takes_its_folder_before_the_token_goes_in():
    python = r"C:\R&D\graphseq\Scripts\python.exe"
    plan = scheduled_task.plan(OPTIONS, python, PureWindowsPath(r"C:\ProgramData\graphseq"))
    task = ElementTree.fromstring(plan.text.encode(plan.encoding))
    assert task.find(".//{*}BootTrigger") is not None
    assert [part.text for part in task.find(".//{*}Repetition")] == ["PT5M"]
    assert task.findtext(".//{*}MultipleInstancesPolicy") == "IgnoreNew"
    assert task.findtext(".//{*}Command") == f'"{python}"'
    assert task.findtext(".//{*}Arguments").startswith("-I -m graphseq_worker ")
    assert task.findtext(".//{*}Arguments").endswith(
        r'--log-file "C:\ProgramData\graphseq\logs\worker.log" '
        r'--config "C:\ProgramData\graphseq\worker.conf"'
    )
    assert "/setowner" in plan.securing[0]
    assert plan.stopping[0] == ["schtasks", "/End", "/TN", "graphseq-worker"]
    # At no moment does the folder that holds the old token inherit everyone's right to read.
    closing, reset = plan.securing[1:3]
    assert "/inheritance:r" in closing and reset[1:3] == [r"C:\ProgramData\graphseq\*", "/reset"]
    assert plan.tidying == [["schtasks", "/Delete", "/F", "/TN", "graphseq-worker-wake"]]


def test_the_shells_proxy_is_kept_unless_it_is_not_for_this_server():
    proxy = {"https_proxy": "http://ann:secret@proxy.invalid:3128"}
    assert 'proxy = "http://(hidden)@proxy.invalid:3128"' in dry_run(env=proxy)
    assert "proxy =" not in dry_run(env=proxy | {"no_proxy": "*.invalid"})
    assert 'proxy = "none"' in dry_run("--proxy", "none", env=proxy)


@pytest.mark.windows
def test_a_relative_state_folder_is_stored_in_full(tmp_path):
    root = Path(tmp_path.anchor)  # the service could not see a temporary folder
    assert f'state-dir = "{root / "state"}"' in dry_run("--state-dir", "state", cwd=root)


def test_uninstalling_needs_no_options():
    done = run("graphseq-worker", "service", "uninstall", "--dry-run")
    assert (done.returncode, "worker.conf" in done.stdout) == (0, True)


@pytest.mark.linux
def test_a_system_with_no_service_support_says_so():
    code = "import graphseq_worker.platforms.linux as p; p.SERVICE_MANAGER = None\n"
    code += "from graphseq_worker.cli import main; main()"
    assert_one_line_refusal(run("python", "-c", code, *INSTALL), "only on Windows and on Linux", 1)


def test_a_log_file_has_the_last_words_and_stays_small(tmp_path):
    log = tmp_path / "logs" / "worker.log"
    options = "--log-file", log, "--config", tmp_path / "missing.conf"
    assert (run("graphseq-worker", *options).stderr, "missing.conf" in log.read_text()) == (
        "",
        True,
    )
    log.write_text("x" * 2**20)
    assert run("graphseq-worker", "--log-file", log, "--config", os.devnull).returncode == 2
    assert log.read_text().startswith("graphseq-worker: say where the coordinator is")


@pytest.mark.linux
def test_a_dry_run_refuses_what_the_real_one_would(tmp_path):
    trustme.CA().cert_pem.write_to_path(tmp_path / "ca.pem")
    code = f"from graphseq.system import systemd; systemd._CLOSED = (systemd.Path('{tmp_path}'),)\n"
    code += "from graphseq_worker.cli import main\nmain()"
    done = run("python", "-c", code, *INSTALL, "--dry-run", "--ca-file", tmp_path / "ca.pem")
    assert_one_line_refusal(done, "the service's account cannot see")


@pytest.mark.linux
def test_a_ca_file_that_the_services_account_cannot_use_is_refused(tmp_path):
    def refuse(ca_file, hidden, cause):
        code = "from graphseq.system import systemd; systemd._CLOSED = ()\n"
        code += f"systemd._HOME = systemd.Path('{hidden}')\n"
        code += "from graphseq_worker.cli import main\nmain()"
        done = run("python", "-c", code, *INSTALL, "--dry-run", "--ca-file", ca_file)
        assert_one_line_refusal(done, cause)

    (home := tmp_path / "home").mkdir()
    trustme.CA().cert_pem.write_to_path(home / "ca.pem")
    (home / "ca.pem").chmod(0o600)
    (tmp_path / "link.pem").symlink_to(home / "ca.pem")
    refuse(tmp_path / "link.pem", home, "cannot see")
    refuse(home / "ca.pem", "/nowhere", "cannot read")


@pytest.mark.linux
def test_an_installation_that_fails_puts_the_earlier_one_back_and_starts_it(tmp_path):
    def install(token):
        plan = systemd.plan(replace(OPTIONS, token=token), "python", tmp_path)
        start = ["sh", "-c", f"grep -o good {plan.config} >>{tmp_path}/starts"]
        plan = replace(plan, definition=tmp_path / "unit", commands=[start], extras={})
        carry_out(replace(plan, stopping=[], removal=[], tidying=[], leftovers=[], watch=None))

    with pytest.raises(GraphseqError):
        install("bad")
    assert [path.name for path in tmp_path.iterdir()] == ["starts"]
    install("good")
    with pytest.raises(GraphseqError):
        install("bad")
    assert (tmp_path / "starts").read_text() == "good\ngood\n"
    assert (tmp_path / "worker.conf").stat().st_mode & 0o777 == 0o600


@pytest.mark.linux
@pytest.mark.parametrize("can_tell", [True, False])
def test_it_tells_systemd_when_it_is_up_and_whether_it_is_stuck(worker, tmp_path, can_tell):
    lost = "import graphseq_worker.platforms.linux as p\n"
    lost += "p.is_anyone_logged_in = lambda: " + ("False" if can_tell else "open('/no/loginctl')")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd_side, StandIn() as server:
        systemd_side.bind(f"\0{(name := secrets.token_hex())}")
        prelude = f"import os; os.environ['NOTIFY_SOCKET'] = '@{name}'\n{lost}"
        with worker(server.url, "--only-when-logged-out", prelude=prelude):
            ready, status = systemd_side.recv(1000).decode().split("\n")
    assert ready == "READY=1"
    assert server.reports
    assert ("cannot tell" in status) != can_tell


@pytest.mark.linux
def test_doctor_fails_a_pc_that_cannot_tell_who_is_logged_in(tmp_path):
    code = "from graphseq_worker import doctor; doctor._check_census = lambda: 'left out'\n"
    code += "from graphseq_worker.cli import main; main()"
    options = (
        "--server",
        f"127.0.0.1:{free_port()}",
        "--server-may-be-down",
        "--state-dir",
        tmp_path,
    )
    done = run(
        "python", "-c", code, "doctor", *options, "--only-when-logged-out", env={"PATH": tmp_path}
    )
    assert done.returncode == 1
    assert "FAIL logins  it cannot tell" in done.stdout


@pytest.mark.parametrize("has_record", [True, False])
def test_an_upgrade_keeps_a_pcs_own_options_and_follows_the_kit_in_the_rest(
    tmp_path, monkeypatch, has_record
):
    monkeypatch.setattr(system, "machine_config_dir", lambda: tmp_path)
    monkeypatch.setattr(system, "is_administrators", lambda _: True)
    (copy := tmp_path / "1.3.0-abcdef").mkdir()
    old_kit = {"server": "old", "token": "1", "hours": "18:00-08:00", "not_on_battery": "True"}
    installed = {"server": "old", "token": "1", "hours": "18:00-08:00", "threads": "1"}
    installed["ca_file"] = str(copy / "ca.pem")
    (tmp_path / "worker.conf").write_text(own_options.format_values(installed))
    if has_record:
        own_options.record_kits_options(old_kit, copy)
    new_kit = {"server": "new", "token": "2", "not_on_battery": "True"}
    merged, _ = own_options.keep_own_options(new_kit, tmp_path)
    in_doubt = {} if has_record else {"hours": "18:00-08:00", "not_on_battery": "True"}
    assert merged == {"server": "new", "token": "2", "threads": "1"} | in_doubt
