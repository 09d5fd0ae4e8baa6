import csv
import json
import signal

import pytest

from graphseq import census
from graphseq.censuses.questions.properties import NAMED, PROPERTIES
from tests.support.processes import Process, assert_one_line_refusal, run
from tests.support.reference import KNOWN_TERMS


def graphseq(*words, **options):
    return run("graphseq", *words, check=True, **options).stdout


def test_each_format_has_the_same_rows():
    question = "census", 7, "--from", 6, "--where", "zerofree", "--by", "-d[-1]", "--by", "split"
    rows = census(7, "zerofree", ["-d[-1]", "split"], start=6)
    as_json = json.loads(graphseq(*question, "--format", "json"))
    assert as_json == [row | {"count": str(row["count"])} for row in rows]
    header, *lines = csv.reader(graphseq(*question, "--format", "csv").splitlines())
    assert header == ["n", "'-d[-1]", "split", "count", "example"]
    assert [int(line[3]) for line in lines] == [row["count"] for row in rows]
    bfile = graphseq("census", 20, "--where", "consecutive", "--format", "bfile", text=False)
    assert bfile.decode() == "".join(f"{n} {c}\n" for n, c in KNOWN_TERMS["consecutive"].items())


def test_each_format_has_the_same_extremes():
    question = "census", 6, "--where", "n != 2", "--min", "residue - caro_wei", "--max", "edges"
    rows = census(6, "n != 2", min="residue - caro_wei", max="edges")
    as_json = json.loads(graphseq(*question, "--format", "json"))
    assert [row["min"] for row in as_json] == ["0", None, "0", "0", "0", "0"]
    assert [row["max_example"] for row in as_json] == [row["max_example"] for row in rows]
    header, *lines = csv.reader(graphseq(*question, "--format", "csv").splitlines())
    assert header == ["n", "count", "example", "min", "min_example", "max", "max_example"]
    assert (lines[1], lines[5][5:]) == (["2", "0", *[""] * 5], ["15", "5 5 5 5 5 5"])
    with pytest.warns(UserWarning, match="still added to the total"):
        [total] = census(6, "n != 2", min="-caro_wei / n**2", max="edges", total=True)
    assert (total["min"], total["min_example"], total["max"]) == (-1, [0], 15)


def test_a_second_where_is_joined_and_a_harmless_repeat_is_pointed_out():
    both = "--where", "zerofree", "--where", "split"
    done = run(
        "graphseq",
        "census",
        8,
        "--from",
        8,
        *both,
        "--format",
        "bfile",
        *["--threads=1", "--threads=2"],
    )
    assert (done.stdout, "--threads is given twice" in done.stderr) == ("8 263\n", True)
    assert len(graphseq("list", 8, *both).splitlines()) == 263


def test_when_nothing_matches_it_says_so():
    question = "census", 8, "--where", "residue > annihilation"
    sentence = "No graphical sequence of length 1 to 8 matches residue > annihilation.\n"
    assert graphseq(*question).endswith("0%  none\n" + sentence)
    assert graphseq(*question, "--by", "edges") == sentence
    assert graphseq(*question, "--by", "edges", "--format", "json") == "[]\n"
    assert json.loads(graphseq(*question, "--format", "json"))[7] == {
        "n": 8, "by": [], "count": "0", "example": None,
    }  # fmt: skip


def test_help_lists_every_property_with_its_meaning():
    shown = " ".join(graphseq("census", "--help").split())
    assert all(f"{p.usage} {p.meaning}" in shown for p in NAMED.values())


def test_list_prints_the_matching_sequences():
    lines = graphseq("list", 12, "--where", "threshold").splitlines()
    assert len(lines) == len(set(lines)) == 2**11
    assert set(lines) < set(graphseq("list", 12).splitlines())


def test_describe_states_its_limits_and_what_is_undefined():
    cycle = json.loads(graphseq("describe", "2^5", "--format", "json"))
    assert (cycle["residue"], cycle["unigraphic"], cycle["potentially_bipartite"]) == (2, 1, 0)
    assert cycle["caro_wei"] == "5/3"
    assert list(cycle) == ["n", *PROPERTIES]
    assert "residue                  defined only for graphical" in graphseq("describe", 3, 1)
    long = graphseq("describe", input="3^2000")
    assert "edges                    3000" in long
    assert "forcibly_connected       not computed past n = 30" in long


@pytest.mark.linux
@pytest.mark.slow
def test_a_job_of_hours_prints_what_it_has_says_so_and_stops_on_ctrl_c():
    with Process("graphseq", "census", 30, "--by", "residue", "--threads", 1) as process:
        process.wait_for("`graphseq-server run`")
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
        assert ("\n12 " in process.log, "Traceback" in process.log) == (True, False)


@pytest.mark.parametrize("fault", ["c['others'] += 1", "c['e'] = 0"])
def test_an_engine_that_miscounts_prints_no_row(fault):
    faulty = f"""
from graphseq.censuses.engine.walker import Walker
real = Walker.count
def count(*arguments):
    c, left = real(*arguments)
    {fault}
    return c, left
Walker.count = count
from graphseq.cli import main; main()"""
    done = run(
        "python", "-c", faulty, "census", 9, "--from", 9, "--where", "zerofree", "--method", "walk"
    )
    assert_one_line_refusal(done, "this PC counted wrongly", code=1)
