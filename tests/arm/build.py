"""Unpack Debian's Python for ARM64 into .arm, with the worker's wheels, to run under qemu-user."""

import hashlib
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

from graphseq_server.kits.packing import WORKERS_WHEELS
from graphseq_server.kits.python import add_wheels
from tests.support.reference import ROOT

FOLDER = ROOT / ".arm"
PYTHON, _SYSTEM = FOLDER / "python", FOLDER / "system"
_TAGS = ["manylinux_2_28_aarch64", "manylinux_2_27_aarch64", "manylinux2014_aarch64"]


def build():
    recipe = [Path(__file__), ROOT / "constraints.txt"]
    stamp = hashlib.sha256(b"".join([bytes(ROOT), *map(Path.read_bytes, recipe)])).hexdigest()
    if (FOLDER / stamp).exists():
        return
    shutil.rmtree(FOLDER, ignore_errors=True)
    _SYSTEM.mkdir(parents=True)
    _unpack_packages("python3", "libstdc++6")
    if not (_SYSTEM / "lib").exists():
        (_SYSTEM / "lib").symlink_to("usr/lib")
    python = (_SYSTEM / "usr/bin/python3").resolve()
    add_wheels(_TAGS, FOLDER / "site", WORKERS_WHEELS, python.name.removeprefix("python"))
    path = ":".join(map(str, [FOLDER / "site", ROOT / "shared", ROOT / "worker"]))
    settings = "-uOPENBLAS_CORETYPE", f"PYTHONHOME={_SYSTEM}/usr", f"PYTHONPATH={path}"
    command = ["env", "-uPYTHONDONTWRITEBYTECODE", *settings, "qemu-aarch64", "-cpu", "neoverse-n1"]
    PYTHON.write_text(
        f'#!/bin/sh\nexec {shlex.join([*command, "-L", str(_SYSTEM), str(python)])} "$@"\n'
    )
    PYTHON.chmod(0o755)
    (FOLDER / stamp).touch()


def _unpack_packages(*names):
    """apt gets folders of its own, so this machine's packages stay as they are."""
    with tempfile.TemporaryDirectory() as scratch:
        for folder in ("lists/partial", "archives/partial"):
            Path(scratch, folder).mkdir(parents=True)
        options = {
            "APT::Architecture": "arm64",
            "APT::Architectures::": "arm64",
            "Dir::State": scratch,
            "Dir::State::status": "/dev/null",
            "Dir::Cache": scratch,
            "Debug::NoLocking": "1",
        }
        apt = ["apt-get", "-qq", *(f"-o{name}={value}" for name, value in options.items())]
        for words in (["update"], ["install", "-dy", "--no-install-recommends", *names]):
            done = subprocess.run([*apt, *words], capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
        for package in Path(scratch).glob("archives/*.deb"):
            subprocess.run(["dpkg", "--extract", package, _SYSTEM], check=True)
