import shutil
from random import Random

import numba
import numpy as np
import pytest

from graphseq.counting import lattice
from graphseq.counting.boxes import Box, can_finish, least_slack
from graphseq.counting.enumeration import enumerate_boxes
from graphseq.counting.kernels import KERNELS, comparator, endings, scalar, simd
from graphseq.counting.sampling import sample_live_box
from graphseq.errors import InputError
from tests.support.processes import assert_one_line_refusal, run
from tests.support.reference import ROOT, G, boxes_under, sequences_in, textbook_test

COUNT_18 = ("graphseq", "count", 18, "--method", "enumerate")


@pytest.mark.parametrize("n", range(1, 9))
def test_both_kernels_agree_with_the_textbook_on_every_box(n):
    for box in boxes_under(Box(n)):
        even = [b for b in sequences_in(box) if sum(b) % 2 == 0]
        expected = {"candidates": len(even), "graphical": sum(map(textbook_test, even))}
        assert simd.count_box(box) == scalar.count_box(box) == expected


@pytest.mark.parametrize("n", range(2, 41))
def test_both_kernels_agree_with_the_lattice_on_random_boxes(n):
    random = Random(n)
    for size in (2**6, 2**12, 2**18, 2**20):
        live = sample_live_box(random, n, size)
        for box in (live, *live.children()):  # some children are dead
            assert simd.count_box(box) == scalar.count_box(box) == lattice.audit_counters(box)
    for size in (2**24, 2**28, 2**31):
        box = sample_live_box(random, n, size)
        assert simd.count_box(box) == lattice.audit_counters(box)


def test_every_list_at_every_slack_around_its_clamp():
    for rounds in range(endings.LISTED_ROUNDS + 2):
        for height in range(-rounds - 1, rounds + 1):
            for slack in [*range(-2, least_slack(height) + 45), 127, 128, 255, 256, 257, 380]:
                box = Box(rounds + 1, "", height, slack)
                assert simd.count_box(box) == lattice.audit_counters(box)


def test_a_lane_stands_for_one_sequence_and_none_is_merged():
    for rounds in range(7):
        for height in range(-rounds - 2, rounds + 2):
            lanes = sum(len(endings.list_needs(rounds, height, parity)) for parity in (0, 1))
            assert lanes == (Box(rounds + 1, "", height).size if can_finish(rounds, height) else 0)


@pytest.mark.parametrize("layout", [comparator.NARROW, comparator.WIDE])
@pytest.mark.parametrize(
    ("vector_bits", "popcount"), [(128, False), (256, False), (512, False), (512, True)]
)
def test_each_form_of_the_comparator_counts_no_padding_and_never_wraps(
    vector_bits, popcount, layout
):
    count_passes = comparator.make_count_passes(vector_bits, layout, popcount=popcount)
    count = numba.njit(
        lambda planes, blocks, slacks: count_passes(planes, blocks, slacks, len(slacks))
    )
    random = np.random.default_rng(0)
    levels = random.integers(0, layout.padding, 300 * 512 + 7, np.int8)
    planes = endings.align(endings.slice_into_planes(levels, vector_bits, layout))
    blocks = len(planes) // comparator.block_bytes(vector_bits, layout)
    passes = np.array([(levels <= slack).sum() for slack in range(comparator.MAX_LEVEL + 2)])
    for even_slack in range(0, comparator.MAX_LEVEL + 1, 2):
        for length in (*range(10), 16, 301):
            slacks = even_slack + random.integers(0, 2, length, np.uint8)
            assert count(planes, blocks, slacks) == passes[slacks].sum()


def test_counts_past_2_to_the_53_stay_integers():
    dead = Box(33, "", 0, -1)
    assert 2**53 < dead.candidates < dead.size < 2**63
    assert simd.count_box(dead) == {"candidates": dead.candidates, "graphical": 0}


def test_a_box_past_63_bits_is_refused():
    with pytest.raises(InputError, match="too large"):
        simd.count_box(Box(40))


@pytest.mark.parametrize(("kernel", "n"), [("simd", 21), ("scalar", 15)])
def test_threads_share_a_box_without_loss(kernel, n):
    counters = enumerate_boxes(KERNELS[kernel], [Box(n)], threads=5)
    assert counters == {"candidates": Box(n).candidates, "graphical": G[n]}


@pytest.mark.slow
def test_a_cpu_without_avx2_gives_the_same_counts(tmp_path):
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": tmp_path}
    assert run(*COUNT_18, env=generic).stdout == f"{G[18]}\n"
    code = "from graphseq.counting.kernels.comparator import VECTOR_BITS; print(VECTOR_BITS)"
    assert run("python", "-c", code, env=generic).stdout == "128\n"


@pytest.mark.slow
def test_a_damaged_cache_is_rebuilt_and_never_run(tmp_path):
    cache = {"NUMBA_CACHE_DIR": tmp_path}
    run(*COUNT_18, env=cache, check=True)
    damaged = {}
    for path in tmp_path.rglob("*.nbc"):  # zeros inside the machine code still unpickle
        data = path.read_bytes()
        damaged[path] = data[:400] + bytes(2000) + data[2400:]
        path.write_bytes(damaged[path])
    assert run(*COUNT_18, env=cache).stdout == f"{G[18]}\n"
    assert damaged
    assert all(path.read_bytes() != data for path, data in damaged.items())


@pytest.mark.slow
def test_each_cpu_has_its_own_cache_and_refuses_the_code_of_another(tmp_path):
    cache = {"NUMBA_CACHE_DIR": tmp_path}
    run(*COUNT_18, env=cache | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}, check=True)
    [foreign] = tmp_path.iterdir()
    run(*COUNT_18, env=cache, check=True)
    [own] = set(tmp_path.iterdir()) - {foreign}
    shutil.copytree(foreign, own, dirs_exist_ok=True)
    assert run(*COUNT_18, env=cache).stdout == f"{G[18]}\n"
    assert all(path.read_bytes() != (foreign / path.name).read_bytes() for path in own.iterdir())
    written = [path.stat().st_mtime_ns for path in own.iterdir()]
    run(*COUNT_18, env=cache, check=True)
    assert written == [path.stat().st_mtime_ns for path in own.iterdir()]


@pytest.mark.parametrize(
    "words",
    [
        COUNT_18[1:],
        (*COUNT_18[1:], "--bfile", "--zerofree"),
        ("verify", ROOT / "certificates/g26.jsonl.gz", "--sample", 1),
    ],
)
@pytest.mark.slow
def test_a_kernel_that_miscounts_prints_no_count(words):
    faulty = "import graphseq.counting.kernels.simd as k; real = k.count_box\n"
    faulty += "k.count_box = lambda box: real(box) | {'graphical': 1}\n"
    done = run("python", "-c", faulty + "from graphseq.cli import main; main()", *words)
    assert_one_line_refusal(done, "this PC counted wrongly", code=1)
