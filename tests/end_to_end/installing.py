"""A kit's life on a PC. It runs in namespaces of its own, where /etc, /opt and /run are new.

python -m tests.end_to_end.installing ARCHIVE SCRATCH
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support import systemctl

INSTALLED, CONFIG = Path("/opt/graphseq-worker"), Path("/etc/graphseq/worker.conf")
# The other tests compile the census's engine and test it, which would take each `doctor` a minute.
NO_CENSUS = "\n_check_census = lambda: 'left out'\n"
DYING = """
def announce_ready(*arguments, really=announce_ready):
    really(*arguments)
    time.sleep(1)
    __import__("os")._exit(1)
"""


def sh(command, code=0):
    done = subprocess.run(command, shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    assert done.returncode == code, f"{command}: {done.returncode}: {done.stdout.decode()}"
    return done.stdout.decode()


def make_machine(scratch):
    sh(f"cp -a /etc {scratch}/etc; mount --bind {scratch}/etc /etc")
    for place in ("/opt", "/run", "/var/lib"):
        sh(f"mount -t tmpfs tmpfs {place}")
    sh(f"mkdir -p /run/systemd/system /etc/systemd/system {scratch}/bin")
    programs = {"systemctl": f'{sys.executable} {systemctl.__file__} "$@"', "systemd-sysusers": ""}
    for name, line in programs.items():
        (scratch / "bin" / name).write_text(f"#!/bin/sh\n{line}\n")
        (scratch / "bin" / name).chmod(0o755)
    os.environ["PATH"] = f"{scratch}/bin:{os.environ['PATH']}"


def amend(kit, module, code):
    path = next(kit.glob(f"python/lib/*/site-packages/graphseq_worker/{module}.py"))
    before = path.read_text()
    path.write_text(before + code)
    return lambda: path.write_text(before)


def refuse_bad_places(kit):
    sh(f"mkdir {INSTALLED} && mount --bind {kit} {INSTALLED}")
    assert "where it installs itself" in sh(f"{INSTALLED}/install.sh", code=10)
    sh(f"umount {INSTALLED} && mount -o remount,noexec /opt")
    sh(f"mkdir -p /opt/kit/python/bin && cp {kit}/install.sh /opt/kit")
    sh(f"cp {kit}/python/bin/python3 /opt/kit/python/bin")
    assert "noexec" in sh("sh /opt/kit/install.sh", code=13)
    sh("mount -o remount,exec /opt")


def install_and_upgrade(kit):
    assert "systemctl restart graphseq-worker" in sh(f"{kit}/install.sh --dry-run")
    assert not CONFIG.exists()
    with tempfile.TemporaryDirectory(dir="/tmp") as hidden:
        ca_file = shutil.copy(kit / "ca.pem", hidden)
        for way in ("--dry-run", ""):
            said = sh(f"{kit}/install.sh {way} --ca-file {ca_file}", code=11)
            assert f"cannot see {ca_file}" in said, said
    Path("/etc/systemd/system/graphseq-worker-wake.timer").touch()  # as 1.3.0 left it
    sh(f"{kit}/install.sh --name office --hours 18-8")
    assert systemctl.find_pid()
    first = set(INSTALLED.iterdir())

    undo = amend(kit, "runner", DYING)
    said = sh(f"{kit}/install.sh --name other", code=12)
    assert "did not stay up" in said and "The earlier service is running again" in said
    assert set(INSTALLED.iterdir()) == first
    assert systemctl.find_pid()
    amend(next(INSTALLED.glob("*/python")).parent, "runner", DYING)
    assert "was not seen to come back" in sh(f"{kit}/install.sh", code=12)
    undo()

    said = sh(f"{kit}/install.sh")
    assert """own options: --hours "18:00-08:00", --name "office", --wake.""" in said
    assert 'name = "office"' in CONFIG.read_text()
    assert len(list(INSTALLED.glob("*/python"))) == 1


def uninstall(kit):
    shutil.rmtree(kit)
    (INSTALLED / "notes.txt").touch()
    assert "nothing was changed" in sh(f"{INSTALLED}/uninstall.sh --dryrun", code=2)
    assert systemctl.find_pid()
    sh(f"{INSTALLED}/uninstall.sh")
    assert [path.name for path in INSTALLED.iterdir()] == ["notes.txt"]
    assert not CONFIG.exists()
    assert not systemctl.find_pid()


if __name__ == "__main__":
    archive, scratch = map(Path, sys.argv[1:])
    make_machine(scratch)
    sh(f"tar -xf {archive} --no-same-owner -C {scratch}")
    kit = scratch / "graphseq-worker"
    amend(kit, "doctor", NO_CENSUS)
    # Compiling all of Python is only for speed, and takes longer than all the rest.
    amend(kit, "kits/program_folder", "\ncompileall.compile_dir = lambda *_, **__: None\n")
    try:
        refuse_bad_places(kit)
        install_and_upgrade(kit)
        uninstall(kit)
    finally:
        systemctl.stop()
