"""Runs inside the guest of run.sh: the server's recipes in docs/deployment.md, as printed."""

import re
import textwrap
from pathlib import Path

from checks import SOURCE, api, sh, take_next_step, wait_until

SERVER = "/opt/graphseq/bin/graphseq-server"
# The guest has no way to PyPI, so its folder of wheels stands in for that.
ONLINE = "export PIP_NO_INDEX=1 PIP_FIND_LINKS=/opt/wheels"


def find_recipe(words):
    """The lines of the first block of commands that has these words."""
    blocks = re.findall(r"(?m)(?:^ {4,}\S.*\n)+", (SOURCE / "docs/deployment.md").read_text())
    return textwrap.dedent(next(block for block in blocks if words in block)).splitlines()


def follow(*lines):
    return sh("\n".join(["set -e", f"cd {SOURCE}", *lines]))


def install_offline():
    make_venv = find_recipe("python3 -m venv")[0]
    make_wheels, install = find_recipe("pip wheel")
    follow("python3 -m venv /opt/elsewhere", ". /opt/elsewhere/bin/activate", ONLINE, make_wheels)
    follow(make_venv, install)
    sh("/opt/graphseq/bin/python -c 'import apprise, psycopg, rattler, graphseq_server'")
    sh("rm -r /opt/graphseq")
    print("ok: the folder of wheels installs with no index, with every extra")


def install_and_upgrade():
    assert "Admin token" in follow(ONLINE, *find_recipe("python3 -m venv"))
    wait_until(lambda: api("counts") is not None)
    sh(f"{SERVER} campaign create 12")
    print("ok: the server is installed, and root's commands find its data")

    module = SOURCE / "shared/graphseq/__init__.py"
    module.write_text(re.sub(r'__version__ = ".*"', '__version__ = "99.0.0"', module.read_text()))
    follow(ONLINE, *find_recipe("systemctl stop"))
    assert "99.0.0" in sh(f"{SERVER} --version") and Path("/root/before-upgrade.db").exists()
    assert [campaign["n"] for campaign in wait_until(lambda: api("campaigns"))] == [12]
    print("ok: an upgrade kept the campaign")


def check_all():
    install_offline()
    install_and_upgrade()
    print("All checks passed")


if __name__ == "__main__":
    take_next_step(check_all)
