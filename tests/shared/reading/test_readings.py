"""Headings decide before positions, and a refusal carries its readings as data."""

import io
import pickle

import numpy as np
import pytest

from graphseq import is_graphical
from graphseq.errors import InputError, UnclearInput
from graphseq.reading import Layout, parse_sequences
from tests.support.processes import run

DEGREES = [1, 1, 1, 1, 4]


def parse(text, **layout):
    return [sequence.degrees for sequence in parse_sequences(text, Layout(**layout))[0]]


def refuse(text, **layout):
    with pytest.raises(UnclearInput) as refusal:
        parse(text, **layout)
    for reading in refusal.value.readings:
        assert parse(text, **layout | reading.flags)[:2] == reading.sequences
    return refusal.value


def save(rows, header, delimiter, marker="# ", fmt="%d"):
    np.savetxt(text := io.StringIO(), rows, fmt, delimiter, header=header, comments=marker)
    return text.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        save([(1, 4), (4, 1)], "degree,count", ","),
        save([(4, 1), (1, 4)], "count degree", ","),
        save([(1, 4), (4, 1)], "k freq", " ", "% "),
        save([(4, 1), (1, 4)], "members degree", " "),
        save([(4, 1), (1, 4)], "count degree", " ", fmt="%.18e"),
        save([(1, 4), (4, 1)], "A star\nDegree\tCount", "\t", "#"),
        "count,k\n4,1\n1,4",
        "Degree 1: 4\nDegree 4: 1",
        "My star\ndeg=1: 4 nodes\ndeg=4: 1 node\n",
        "#\n# Degree distribution. G(5, 4).\n#\n# Out-degree\tCount\n1\t4\n4\t1",
        "# k n_k\n1 4\n4 1",
        "1 4\n4 1",
        "Degree 1 = 4\nDegree 4 = 1",
        "Degree 1:\t4\nDegree 4:\t1",
        "k=1 -> 4\nk=4 -> 1",
        "Number of nodes with degree 1: 4 (80%)\nNumber of nodes with degree 4: 1 (20%)",
    ],
)
def test_a_histogram_is_read_by_its_words_and_its_first_advice_is_right(text):
    assert parse(text, counts=True) == [DEGREES]
    assert refuse(text).readings[0].sequences == [DEGREES]


@pytest.mark.parametrize("label", ["deg{} =", "Degree of vertex {}:", "d{}:"])
def test_the_degrees_of_numbered_vertices_are_no_histogram(label):
    text = "\n".join(f"{label.format(vertex)} {d}" for vertex, d in enumerate(DEGREES, 1))
    assert parse(text) == [DEGREES]


def test_a_title_with_two_numbers_is_no_row_of_a_histogram():
    assert parse("Graph 1: 5 nodes\ndegree,count\n1,4\n4,1", counts=True) == [DEGREES]


def test_a_regular_graphs_histogram_of_one_row_is_not_taken_for_a_sequence():
    assert refuse("# k,freq\n2,3").readings[0].sequences == [[2, 2, 2]]


def test_shares_are_not_taken_for_counts_without_asking():
    [reading] = refuse("degree,percent\n1,80\n4,20", counts=True).readings
    assert reading.flags == {"count_column": "percent"}
    assert parse("degree,documents\n1,4\n4,1", counts=True) == [DEGREES]


@pytest.mark.parametrize("comment", ["# one two three", "# degree sequences here"])
def test_a_remark_above_sequences_is_no_heading(comment):
    assert parse(f"{comment}\n2 1 1\n2 2 2") == [[2, 1, 1], [2, 2, 2]]


@pytest.mark.parametrize(
    ("text", "right", "wrong"),
    [
        ("percent,degree,members\n80,1,4\n20,4,1", "members", "percent"),
        ("degree,count,n\n1,4,5\n4,1,5", "count", "n"),
        ("1 4 80\n4 1 20", "2", "3"),
        ("[[1, 4, 80], [4, 1, 20]]", "2", "3"),
    ],
)
def test_of_two_columns_that_could_be_the_counts_neither_is_taken(text, right, wrong):
    readings = refuse(text, counts=True).readings
    assert [reading.flags["count_column"] for reading in readings] == [right, wrong]
    assert parse(text, count_column=right) == [DEGREES]


def test_the_command_and_python_give_the_same_words_with_the_degrees_of_each_flag():
    text = "Degree 1: 4\nDegree 4: 1"
    refusal = pickle.loads(pickle.dumps(refuse(text)))
    assert str(refusal) == (
        "each line may be a degree and its count; give --counts for degree and count "
        "(degrees 1 1 1 1 4), or --no-counts for one vertex on each row (degrees 4 1)"
    )
    assert run("graphseq", "check", input=text).stderr == f"graphseq: {refusal}\n"


@pytest.mark.parametrize("line", [r"{}. \({}\)", r"{}.\[{}\]", r"({}) $\{{{}\}}$", "{}. ⟨{}⟩"])
def test_a_numbered_list_in_latex(line):
    text = f"{line.format(1, '2,1,1')}\n{line.format(2, '1,1')}"
    assert parse(text) == [[2, 1, 1], [1, 1]]


def test_a_number_before_a_marked_sequence_is_never_a_degree():
    assert parse('1. "2,1,1"\n2. "1, 1"') == [[2, 1, 1], [1, 1]]
    with pytest.raises(InputError, match="may be a label"):
        parse("1. '2,1,1'")


@pytest.mark.parametrize(
    ("text", "is_said"),
    [("3 2 1 1\n2 1 1\n0", True), ("3\n2 1 1\n2\n1 1\n0", True), ("2 1 1\n1 1 0", False)],
)
def test_lengths_among_the_degrees_are_pointed_out(text, is_said):
    assert ("s length" in run("graphseq", "check", input=text).stderr) == is_said


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ('[{"id": 7, "degree": 1}, {"id": 8, "degree": null}]', "record 2: 'null'"),
        ('[{"data": {"degree": 1}},\n{"data": {"degree": "x"}}]', "line 2, record 2: 'x'"),
        ('[{"degree": 1}, {"degree": ""}]', "record 2: an entry is missing"),
        ('{"id": [7, 8, 9], "degree": [1, NaN, 1]}', "position 2: 'NaN'"),
    ],
)
def test_a_bad_degree_is_placed_among_the_degrees(text, place):
    with pytest.raises(InputError, match=place):
        parse(text, column="degree")


def test_a_set_gets_a_warning():
    with pytest.warns(UserWarning, match="repeated degrees") as caught:
        assert not is_graphical({4, 3, 2})
    assert caught[0].filename == __file__
