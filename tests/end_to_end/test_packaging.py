import ast
import re
import shutil
import subprocess
from contextlib import ExitStack

import pytest
import yaml

from scripts.check_wheels import find_obstacle
from tests.support.installs import install
from tests.support.processes import Process, free_port, run, wait_until
from tests.support.reference import ROOT, G

HEAVY = {"numba", "numpy", "fastapi", "sqlalchemy", "flint"}


def modules_loaded_by(code):
    report = "import sys; print(*sys.modules, file=sys.stderr)"
    done = run("python", "-c", f"try:\n    {code}\nfinally:\n    {report}", check=True)
    return {name.partition(".")[0] for name in done.stderr.split()}


def test_importing_and_a_short_test_load_nothing_heavy():
    assert not HEAVY & modules_loaded_by("import graphseq; graphseq.is_graphical([1, 1])")


@pytest.mark.parametrize("package", ["graphseq", "graphseq_server", "graphseq_worker"])
def test_help_loads_nothing_heavy(package):
    assert not HEAVY & modules_loaded_by(f"from {package}.cli import app; app(['--help'])")


@pytest.mark.parametrize(
    ("package", "forbidden"),
    [
        ("graphseq_server", {"numba", "graphseq_worker"}),
        ("graphseq_worker", {"fastapi", "sqlalchemy", "graphseq_server"}),
    ],
)
def test_each_side_keeps_to_its_own_libraries(package, forbidden):
    found = f"pkgutil.walk_packages({package}.__path__, '{package}.')"
    everything = f"{found} if 'windows' not in m.name"
    loaded = modules_loaded_by(
        f"import pkgutil, {package}; [__import__(m.name) for m in {everything}]"
    )
    assert "pydantic" in loaded
    assert not forbidden & loaded


def test_the_product_holds_no_known_count():
    known = {str(count) for n, count in G.items() if n >= 8}
    for path in (p for part in ("shared", "server", "worker") for p in (ROOT / part).rglob("*.py")):
        constants = (
            n.value for n in ast.walk(ast.parse(path.read_text())) if isinstance(n, ast.Constant)
        )
        assert not known & set(map(str, constants)), path


@pytest.mark.needs("git")
def test_installed_from_git_it_runs_away_from_the_checkout(tmp_path):
    source, venv = tmp_path / "source", tmp_path / "venv"
    for part in ("shared", "server", "worker", "migrations"):
        shutil.copytree(ROOT / part, source / part, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "constraints.txt"):
        shutil.copy(ROOT / name, source)
    git = [
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.invalid",
        "-c",
        "commit.gpgsign=false",
    ]
    for words in (["init", "-q"], ["add", "."], ["commit", "-qm", "test"]):
        subprocess.run([*git, *words], cwd=source, check=True)
    install(f"git+{source.as_uri()}", venv)
    site = next(venv.glob("lib/*/site-packages"))
    shutil.rmtree(source)

    command = venv / "bin/graphseq-server", "run", 20, "--data-dir", "data", "--port", 0
    home = {"XDG_CACHE_HOME": tmp_path / "cache", "NUMBA_CACHE_DIR": ""}
    done = run(*command, cwd=tmp_path, env=home)
    assert done.stdout == f"G(20) = {G[20]}\n", done.stderr
    assert list(tmp_path.glob("cache/graphseq/*/*.nbc"))
    assert not list(site.rglob("*.nb?"))
    assert (site / "graphseq_server/dashboard/static/index.html").exists()


def test_the_compose_file_follows_the_specification():
    done = run(
        "check-jsonschema", "--builtin-schema", "vendor.compose-spec", ROOT / "docker-compose.yml"
    )
    assert done.returncode == 0, done.stdout


@pytest.mark.slow
def test_the_compose_files_commands_make_a_count(postgres, tmp_path):
    """With no Docker engine: its own commands and variables, on loopback."""
    text, port = (ROOT / "docker-compose.yml").read_text(), str(free_port())
    assert not re.search(r"\$\{\w*(TOKEN|PASSWORD)(?!:\?)", text)
    assert "\nUSER graphseq\n" in (ROOT / "Dockerfile").read_text()
    text = re.sub(r"\$\{(\w+):\?[^}]*\}", r"value-of-\1", text).replace("8029", port)
    text = re.sub(r"\$\{\w+:-([^}]*)\}(?=\n)", r'"\1"', text)
    text = text.replace("postgresql://graphseq@postgres/graphseq", postgres.new_database())
    services = yaml.safe_load(re.sub(r"0\.0\.0\.0|(?<=//)coordinator", "127.0.0.1", text))[
        "services"
    ]
    coordinator, worker = services["coordinator"], services["worker"]

    proxy = {"http_proxy": f"http://127.0.0.1:{free_port()}"}  # as Docker hands a site's on

    def in_coordinator(*command):
        return run(*command, env=coordinator["environment"] | proxy)

    with ExitStack() as running:
        server = Process(*coordinator["command"], env=coordinator["environment"])
        running.enter_context(server).wait_for("Dashboard")
        wait_until(lambda: in_coordinator(*coordinator["healthcheck"]["test"][1:]).returncode == 0)
        in_coordinator("graphseq-server", "campaign", "create", 14, "--quorum", 1)
        for replica in "12":
            own = {"GRAPHSEQ_STATE_DIR": tmp_path / replica} | proxy
            started = running.enter_context(
                Process(*worker["command"], env=worker["environment"] | own)
            )
            started.wait_for("Enrolled")
        wait_until(lambda: f"14 {G[14]}" in in_coordinator("graphseq-server", "counts").stdout)
        assert in_coordinator("graphseq-server", "pc", "list").stdout.count("compose-host") == 1


@pytest.mark.parametrize(
    ("platform", "cause"),
    [
        (((3, 15), "Linux", "x86_64", (2, 36)), "3.11 to 3.14"),
        (((3, 12), "Linux", "x86_64", ()), "glibc"),
        (((3, 12), "Darwin", "x86_64", (14, 0)), "no wheels for Darwin on x86_64"),
    ],
)
def test_a_platform_with_no_wheels_is_named_before_installing(platform, cause):
    assert cause in find_obstacle(*platform)
    assert run("python", ROOT / "scripts/check_wheels.py").returncode == 0
