"""The layout of a kit, which the server makes and the worker finds itself in."""

from typing import NamedTuple

CONFIG = "worker.conf"
CA_FILE = "ca.pem"
MANIFEST = "versions.txt"
PYTHON_FOLDER = "python"

# -I makes Python ignore PYTHONPATH, PYTHONHOME and the user's own packages.
_SHELL_SCRIPT = """\
#!/bin/sh
here=$(dirname -- "$(readlink -f -- "$0")")
exec "$here/{python}" -I -m {module} "$@"
"""
_BATCH_FILE = """\
@echo off\r
"%~dp0{python}" -I -m {module} %*\r
exit /b %errorlevel%\r
"""


class Platform(NamedTuple):
    launcher: str
    installer: str
    python: str
    site_packages: str
    script: str
    separator: str

    def write_script(self, module: str, folder: str = "") -> bytes:
        """One that runs this module on the kit's Python, which is in `folder` beside it."""
        python = self.separator.join(filter(None, [folder, PYTHON_FOLDER, self.python]))
        return self.script.format(python=python, module=module).encode()


LINUX = Platform(
    launcher="graphseq-worker",
    installer="install.sh",
    python="bin/python3",
    site_packages="lib/python3.13/site-packages",
    script=_SHELL_SCRIPT,
    separator="/",
)
WINDOWS = Platform(
    launcher="graphseq-worker.cmd",
    installer="install.cmd",
    python="python.exe",
    site_packages="Lib/site-packages",
    script=_BATCH_FILE,
    separator="\\",
)
INSTALLERS = (LINUX.installer, WINDOWS.installer)
