"""Count G(N) at quorum 2 with real workers, each in a network namespace, through a lab's faults.

With --where or --by it takes that census instead, and three of the workers share a wrong count.
It needs root, `make dev tools`, iproute2 and nftables, and about 110 MB of memory for each PC.
Ctrl-C stops it, and the same command resumes.
"""

import argparse
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

from benchmarks.lab.network import MOST_PCS, UNSHARE


def parse_options():
    parser = argparse.ArgumentParser("python -m benchmarks.lab", description=__doc__)
    parser.add_argument("n", type=int, choices=range(2, 41), metavar="N")
    parser.add_argument("--where", metavar="EXPR")
    parser.add_argument("--by", metavar="EXPR", action="append", default=[])
    parser.add_argument("--pcs", type=int, default=200, help=f"2 to {MOST_PCS}; default 200")
    parser.add_argument("--folder", type=Path, help="keeps the run; default data/NAME-lab")
    parser.add_argument("--lease-seconds", type=int, default=300, help="also paces the faults")
    parser.add_argument("--inside", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if not 2 <= options.pcs <= MOST_PCS or options.lease_seconds < 20:
        parser.error(f"it takes 2 to {MOST_PCS} PCs, and a lease of 20 s or more")
    if os.geteuid() != 0:
        parser.error("it needs root, to make network namespaces")
    if missing := [name for name in ("unshare", "ip", "nft") if not shutil.which(name)]:
        parser.error(f"it needs {' and '.join(missing)}, from util-linux, iproute2 and nftables")
    asked = [options.where or "", *options.by]
    options.question = {"where": options.where, "by": options.by} if any(asked) else None
    subject = "_".join(re.findall(r"\w+", " ".join(asked)))[:60] or "g"
    options.name = f"{subject}{options.n}-lab"
    options.folder = (options.folder or Path("data", options.name)).resolve()
    return options


def run_in_namespaces():
    """The run stops when its stdin closes, so it stops even if this process is killed."""
    command = [*UNSHARE, sys.executable, "-u", "-m", "benchmarks.lab", *sys.argv[1:], "--inside"]
    environment = os.environ | {"TESTS_NO_FORK": "1"}
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, env=environment, start_new_session=True
    ) as inside:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, lambda *_: inside.stdin.close())
        return inside.wait()


if __name__ == "__main__":
    options = parse_options()
    if not options.inside:
        sys.exit(run_in_namespaces())
    from benchmarks.lab.campaign import run_campaign

    sys.exit(run_campaign(options))
