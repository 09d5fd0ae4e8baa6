import pytest

from tests.support.processes import run
from tests.support.reference import ROOT, G


@pytest.mark.parametrize(("name", "n"), [("g26", 26), ("g29", 29), ("g29-lab", 29)])
def test_the_published_certificates_verify(name, n):
    path = ROOT / "certificates" / f"{name}.jsonl.gz"
    done = run("graphseq", "verify", path, "--sample", 2, "--seed", 0)
    assert done.stdout.endswith(f"2 slices enumerated again.\nVerified: G({n}) = {G[n]}\n")
    assert path.stat().st_size < 10**6
