"""Runs inside the guest of run.sh, one step at each boot. It needs only the standard library."""

import json
import subprocess
import time
import traceback
from pathlib import Path
from urllib.request import Request, urlopen

# In a home folder, which the services must be shown.
SOURCE, BIN = Path("/opt/source"), "/home/admin/graphseq/bin"
STEP = Path("/var/lib/checks-step")
ADMIN, ENROLL = "admin-token-of-the-guest", "enroll-token-of-the-guest"
WORKER = f"{BIN}/graphseq-worker"
INSTALL = f"{WORKER} service install --server http://127.0.0.1:8029 --token {ENROLL}"
COMPOSE = f"docker compose --project-directory {SOURCE}"
FREEZE_SERVER = [f"systemctl {verb} graphseq-server" for verb in ("freeze", "thaw")]
KNOWN = json.loads((SOURCE / "tests/data/reference.json").read_text())["published"]["graphical"]

KIT = "/tmp/a kit/graphseq-worker"
INSTALLED = Path("/opt/graphseq-worker")
DYING = """
def announce_ready(*arguments, really=announce_ready):
    really(*arguments)
    time.sleep(2)
    print("made to die by the check", flush=True)
    __import__("os")._exit(1)
"""
BUSY = """
import time
start, used = time.monotonic(), time.process_time()
while time.monotonic() < start + 30:
    pass
print((time.process_time() - used) / 30, open("/proc/self/cgroup").read())
"""


def sh(command, input=None, code=0):
    done = subprocess.run(command, shell=True, input=input, capture_output=True, text=True)
    assert done.returncode == code, f"{command}\n{done.stdout[-2000:]}{done.stderr[-2000:]}"
    return done.stdout.strip()


def api(path, **body):
    headers = {"Authorization": f"Bearer {ADMIN}", "Content-Type": "application/json"}
    content = json.dumps(body).encode() if body else None
    with urlopen(Request(f"http://127.0.0.1:8029/api/v1/{path}", content, headers)) as reply:
        return json.load(reply)


def wait_until(condition, seconds=900, pause=3):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        assert show_worker("Result") != "exit-code", "the service failed"
        try:
            if value := condition():
                return value
        except OSError:
            pass
        time.sleep(pause)
    raise TimeoutError


def count(n):
    wait_until(lambda: api("campaigns", n=n, quorum=1))
    assert wait_until(lambda: api(f"counts/{n}")["graphical"]) == KNOWN[str(n)]
    print(f"ok: G({n}) = {KNOWN[str(n)]}")


def sample_students_share(freeze):
    """None if the worker's slice ended meanwhile, since an idle worker would prove nothing."""
    time.sleep(20)
    sh(freeze[0])
    share, cgroup = sh("runuser -l student -c python3", BUSY).split()
    still_counting = "R" in sh("ps -eLo stat,ni | grep N")
    sh(freeze[1])
    assert "/user.slice/" in cgroup
    return float(share) if still_counting else None


def measure_students_share(freeze):
    """Of the guest's one core. The server, which a student's PC would not have, is frozen."""
    campaign = api("campaigns", n=28, quorum=1)["id"]
    wait_until(lambda: api("counts/20")["graphical"] and api("pcs")[0]["state"] == "working")
    share = wait_until(lambda: sample_students_share(freeze), seconds=300)
    api(f"campaigns/{campaign}/cancel", now=True)
    return share


def check_it_yields(what, freeze):
    share = measure_students_share(freeze)
    print(f"{'ok' if share >= 0.9 else 'FAILED'}: beside {what}, a user keeps {share:.1%}")
    assert share >= 0.9


def show_worker(name):
    return sh(f"systemctl show graphseq-worker --value -p {name}")


def install_graphseq():
    print(sh("systemctl --version | head -1; python3 --version; docker --version"))
    assert not sh("ip route show default")
    sh(f"python3 -m venv {Path(BIN).parent}")
    sh(f"{BIN}/pip install --no-index -f /opt/wheels -c {SOURCE}/constraints.txt {SOURCE}")
    tokens = f"--admin-token {ADMIN} --enroll-token {ENROLL}"
    print(sh(f"{BIN}/graphseq-server service install {tokens} --backups /srv/graphseq-backups"))


def run_installer(*words, code=0, first_on_path=None):
    """From a fresh copy of the kit, with no Python on the PATH."""
    if not (tools := Path("/opt/no-python")).exists():
        tools.mkdir()
        for program in Path("/usr/bin").iterdir():
            if not program.name.startswith(("python", "pip")):
                (tools / program.name).symlink_to(program)
    path = ":".join(map(str, filter(None, [first_on_path, tools])))
    return sh(f"env PATH={path} '{KIT}/install.sh' {' '.join(words)}", code=code)


def unpack_kit():
    sh(f"rm -rf '{KIT}' && mkdir -p '{KIT}' && umask 077 && tar -xf /opt/kit.tar.gz -C '{KIT}/..'")


def install_the_kit_and_the_server():
    unpack_kit()
    said = run_installer("--threads", "1", "--allow-sleep")
    assert "The worker will keep trying" in said
    print(said, "\nok: the kit is installed, though there is no server yet")
    install_graphseq()
    count(16)

    first = show_worker("MainPID")
    sh(f"kill -9 {first}")
    count(17)
    assert show_worker("MainPID") != first
    print("ok: it came back after kill -9")
    check_it_yields("the service", FREEZE_SERVER)

    override = Path("/run/systemd/system/graphseq-worker.service.d/control.conf")
    override.parent.mkdir()
    override.write_text("[Service]\nSlice=system.slice\n")
    sh("systemctl daemon-reload && systemctl restart graphseq-worker")
    share = measure_students_share(FREEZE_SERVER)
    print(f"for comparison: with it in system.slice, a user keeps {share:.1%}")


def upgrade_the_kit():
    old, running = set(INSTALLED.iterdir()), show_worker("MainPID")
    unpack_kit()
    sh(f"rm '{KIT}'/python/lib/*/site-packages/llvmlite/binding/*.so")
    run_installer(code=11)
    assert (set(INSTALLED.iterdir()), show_worker("MainPID")) == (old, running)
    unpack_kit()
    sh("mkdir /opt/broken && ln -s /usr/bin/false /opt/broken/systemd-sysusers")
    run_installer(code=12, first_on_path="/opt/broken")
    assert set(INSTALLED.iterdir()) == old
    runner = next(Path(KIT).glob("python/lib/*/site-packages/graphseq_worker/runner.py"))
    runner.write_text(runner.read_text() + DYING)
    said = run_installer(code=12)
    assert "did not stay up" in said and "is running again" in said, said
    assert set(INSTALLED.iterdir()) == old, said
    print(said.splitlines()[-1])
    unpack_kit()
    count(19)
    print("ok: three failed upgrades, the last dying after its start, left the old worker counting")

    sh(f"{BIN}/graphseq-server token rotate enroll")
    assert "keeps its own options: --allow-sleep, --threads" in run_installer("--name", "upgraded")
    assert 'threads = "1"' in Path("/etc/graphseq/worker.conf").read_text()
    kept = {path.name for path in set(INSTALLED.iterdir()) & old}
    assert kept == {"graphseq-worker", "uninstall.sh"}
    wait_until(lambda: [pc["name"] for pc in api("pcs")] == ["upgraded"])
    assert sh(f"{INSTALLED}/graphseq-worker --version")
    print("ok: an upgrade kept its state and its options, and needed no valid token")


def restore_as_root():
    [backup] = Path("/srv/graphseq-backups").iterdir()
    sh("systemctl stop graphseq-server && rm /var/lib/graphseq-server/graphseq.db*")
    sh(f"{BIN}/graphseq-server restore {backup} && systemctl start graphseq-server")
    count(12)
    print("ok: the service counts on a daily backup that root restored")


def upgrade_and_uninstall():
    count(18)
    assert len(api("pcs")) == 1
    print("ok: both services came back after a reboot, and it is the same PC")
    upgrade_the_kit()
    restore_as_root()
    print(sh(f"rm -r '{KIT}' && {INSTALLED}/uninstall.sh"))
    assert show_worker("MainPID") == "0" and not Path("/etc/graphseq/worker.conf").exists()
    assert not INSTALLED.exists()
    print(sh(f"{BIN}/graphseq-server service uninstall"))
    print("All checks passed")


def take_next_step(*steps):
    step = int(STEP.read_text()) if STEP.exists() else 0
    STEP.write_text(str(step + 1))
    try:
        steps[step]()
    except Exception:
        print(traceback.format_exc())
        subprocess.run(
            f"journalctl -n 40 -u graphseq-worker -u graphseq-server; {COMPOSE} logs -n 30",
            shell=True,
        )
        step = len(steps)
    sh(f"systemctl {'reboot' if step + 1 < len(steps) else 'poweroff'}")


if __name__ == "__main__":
    take_next_step(install_the_kit_and_the_server, upgrade_and_uninstall)
