import io
import subprocess
from collections import Counter
from itertools import islice
from random import Random

import igraph
import networkx
import numpy as np
import pandas
import pytest
from networkx.algorithms.threshold import threshold_graph

from graphseq import is_graphical, realize, sequences
from graphseq.censuses.listing import stream_lines
from tests.support.processes import Process, assert_one_line_refusal, run
from tests.support.reference import G, regular_sequences, textbook_test


@pytest.mark.parametrize(
    ("degrees", "expected"),
    [
        ([4, 2, 2, 2, 0], False),
        ([1, 2, 1], True),
        ([1, 1, 1], False),
        ([], True),
        ((d for d in (2, 2, 2)), True),
        ([10**400, 10**400], False),
        ([2.0, np.int8(2), np.float32(2)], True),
        (np.array([]), True),
        (np.full(101, 100, np.int8), True),
        (np.full(256, 255, np.uint8), True),
        (np.full(255, 127, np.int8), False),
        (np.full(40, 39, np.int8), True),
        (list(np.full(101, 100, np.int8)), True),
        (np.full(100, 2**64 - 1, np.uint64), False),
        (np.full(100, 3.0), True),
        (np.zeros(100, int), True),
    ],
)
def test_cases_that_libraries_have_got_wrong(degrees, expected):
    assert is_graphical(degrees) is expected


@pytest.mark.parametrize(
    "degrees",
    [
        [1, -1],
        [1.5, 1],
        ["1", "1"],
        [None],
        np.full(99, np.nan),
        np.full(99, np.inf),
        np.full(99, -2),
        np.full(99, 0.5),
        np.ones((99, 2), int),
    ],
)
def test_what_is_not_a_degree_is_an_error(degrees):
    with pytest.raises(ValueError, match=r"whole number|has shape"):
        is_graphical(degrees)


def test_arrays_get_the_same_verdicts_as_lists_close_to_the_boundary():
    random, verdicts = Random(2), set()
    for _ in range(400):
        graph = threshold_graph([random.choice("di") for _ in range(70)])
        degrees = [degree for _, degree in graph.degree]
        for _ in range(random.randint(0, 2)):
            giver, taker = random.sample(range(70), 2)
            if degrees[giver]:
                degrees[giver], degrees[taker] = degrees[giver] - 1, degrees[taker] + 1
        verdicts.add(expected := networkx.is_graphical(degrees))
        assert is_graphical(np.array(degrees, np.uint8)) is expected
    assert verdicts == {True, False}


def assert_realizes(edges, degrees):
    graph = networkx.empty_graph(len(degrees))
    graph.add_edges_from(edges)
    assert all(u != v for u, v in edges)
    assert graph.number_of_edges() == len(edges)
    assert [degree for _, degree in graph.degree] == list(degrees)


def test_every_realisation_is_simple_and_has_the_degrees_in_place():
    random = Random(3)
    small = [list(b) for n in range(9) for b in sequences(n)]
    large = [
        [d for _, d in networkx.gnp_random_graph(120, p / 10, seed=p).degree] for p in range(11)
    ]
    for degrees in small + large:
        random.shuffle(degrees)
        assert_realizes(realize(iter(degrees)), degrees)
    with pytest.raises(ValueError, match="odd"):
        realize([1, 1, 1])


@pytest.mark.parametrize("degrees", [[1, 0, 3, 2, 2], [3] * 70])
def test_networkx_reads_each_format_back(degrees):
    edges, graph6, dot = (
        run("graphseq", "realize", *degrees, "--format", form).stdout
        for form in ("edges", "graph6", "dot")
    )
    for graph in (
        networkx.parse_edgelist(edges.splitlines()),
        networkx.from_graph6_bytes(graph6.strip().encode()),
        networkx.nx_pydot.read_dot(io.StringIO(dot)),
    ):
        assert_realizes([(int(u), int(v)) for u, v in graph.edges()], degrees)


@pytest.mark.parametrize("n", range(10))
def test_listing_gives_each_graphical_sequence_once(n):
    listed = list(sequences(n))
    assert sorted(listed) == sorted(filter(textbook_test, regular_sequences(n)))
    assert b"".join(stream_lines(n)).decode() == "".join(
        " ".join(map(str, b)) + "\n" for b in listed
    )


def test_listing_where_slacks_are_clamped_and_lengths_are_long():
    assert sum(block.count(b"\n") for block in stream_lines(15)) == G[15]
    assert all(len(b) == 250 and is_graphical(b) for b in islice(sequences(250), 500))


def test_list_ends_quietly_on_a_closed_pipe():
    with Process("graphseq", "list", 30, stdout=subprocess.PIPE) as process:
        assert len(process.stdout.readline().split()) == 30
        process.stdout.close()
        assert (process.wait(), process.log) == (0, "")


@pytest.mark.parametrize(
    ("arguments", "code", "says"),
    [
        ("3 2 2 1", 0, "graphical"),
        ("[]", 0, "graphical"),
        ("1 1 1", 1, "add up to 3, which is odd"),
        ("3 3 1 1 --algorithm hh-sorting", 1, "k = 2: the 2 largest degrees add up to 6"),
        ("4 2 2 2 0", 1, "= 0 + 3 = 3"),
        ("2 2", 1, "degree 2 is more than n - 1 = 1"),
        ("9" * 5000 + " 1", 1, "over 30 digits"),
    ],
)
def test_check_says_why(arguments, code, says):
    done = run("graphseq", "check", *arguments.split())
    assert (done.returncode, says in done.stdout) == (code, True)


def test_check_reads_stdin_and_files(tmp_path):
    (tmp_path / "d.txt").write_text("1 1\n1 0 0\n", "utf-16")
    from_file = run("graphseq", "check", "--file", tmp_path / "d.txt")
    assert from_file.stdout == run("graphseq", "check", input="1 1\n1 0 0\n").stdout
    assert from_file.stdout.startswith("line 1: graphical\nline 2: not graphical")
    assert from_file.returncode == 1


@pytest.mark.parametrize(
    ("arguments", "cause", "code"),
    [
        ("check 3 -1", "line 1, position 2: '-1' is negative", 2),
        ("check 1^999999999999", "limit of 2,000,000", 2),
        ("check --file no-such-file", "No such file", 2),
        ("check 1 1 --algoritm x", "no option --algoritm", 2),
        ("check 1 1 --algorithm x", "choose from hh-sorting", 2),
        ("check --quiet 1^20000 --algorithm eg-classical", "use eg-linear", 2),
        ("realize --quiet 9999^10000", "the limit is 20,000,000", 2),
        ("realize 2 2 0", "not graphical", 1),
    ],
)
def test_refusals_are_one_line(arguments, cause, code):
    assert_one_line_refusal(run("graphseq", *arguments.split()), cause, code)


def test_degrees_are_taken_from_what_plainly_holds_them():
    graph = networkx.star_graph(["hub", "a", "b"])
    for holder in (
        graph.degree(),
        dict(graph.degree()),
        pandas.DataFrame([2, 1, 1]),
        np.c_[[2, 1, 1]],
    ):
        assert realize(holder) == [(0, 1), (0, 2)]
    assert not is_graphical(pandas.DataFrame([3, 3, 1, 1]))
    assert is_graphical(np.ma.array([1, 1]))


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        (networkx.path_graph(3), r"G.degree\(\)"),
        (pandas.DataFrame({0: [1], 1: [1]}), "frame"),
        (np.ones((2, 2)), "shape"),
        (np.ma.array([1, 1, 1], mask=[0, 0, 1]), "masked"),
        (pandas.Series([1, None], dtype="Int64"), "entry 1"),
        (Counter([1, 1]), "elements"),
        ([(0, 1), (1, 1)], r"dict\(pairs\)"),
        (3, "as a list"),
    ],
)
def test_what_could_be_misread_is_refused_with_what_to_pass(given, advice):
    for function in (is_graphical, realize):
        with pytest.raises(ValueError, match=advice):
            function(given)


def test_a_connected_graph_whenever_there_is_one():
    random = Random(5)
    trees = [
        [d for _, d in networkx.random_labeled_tree(300, seed=seed).degree] for seed in range(9)
    ]
    for degrees in [*(list(b) for n in range(1, 10) for b in sequences(n)), *trees]:
        random.shuffle(degrees)
        if len(degrees) > 1 and (0 in degrees or sum(degrees) < 2 * len(degrees) - 2):
            with pytest.raises(ValueError, match="no connected graph"):
                realize(degrees, connected=True)
            continue
        assert_realizes(edges := realize(degrees, connected=True), degrees)
        assert not edges or networkx.is_connected(networkx.Graph(edges))


def test_igraph_reads_the_bare_edge_list(tmp_path):
    done = run("graphseq", "realize", "2^6", "--connected", "--format", "edgelist")
    (tmp_path / "edges").write_text(done.stdout)
    graph = igraph.Graph.Read_Edgelist(str(tmp_path / "edges"), directed=False)
    assert (graph.degree(), graph.is_connected()) == ([2] * 6, True)
    assert_one_line_refusal(run("graphseq", "realize", *"1111", "--connected"), "need 3 edges", 1)


@pytest.mark.parametrize("command", [["check"], ["realize", "--format", "dot"]])
@pytest.mark.parametrize(("last", "code"), [("1 1 1", 1), ("1 1 0", 0)])
def test_a_closed_pipe_does_not_change_the_verdict(tmp_path, command, last, code):
    (tmp_path / "many").write_text("2 2 2\n" * 20_000 + last)
    with Process("graphseq", *command, "-f", tmp_path / "many", stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.wait(), "Error" in process.log) == (code, False)


@pytest.mark.linux
@pytest.mark.slow
def test_a_stream_needs_little_memory_and_running_out_is_no_verdict():
    def check_within(megabytes, text):
        code = f"""
import os, resource
from graphseq.cli import main
used = int(open("/proc/self/statm").read().split()[0]) * os.sysconf("SC_PAGESIZE")
resource.setrlimit(resource.RLIMIT_AS, (used + {megabytes} * 2**20,) * 2)
main()"""
        return run("python", "-c", code, "check", input=text)

    done = check_within(30, run("graphseq", "list", 12).stdout)
    assert (done.returncode, done.stdout.count("\n")) == (0, G[12])
    assert_one_line_refusal(check_within(30, "1^2000000"), "not enough memory")
