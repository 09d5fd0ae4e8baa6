"""A misread must be impossible to miss: what was read is shown, and advice is tried first."""

import io
import json
import re
import shlex
from random import Random

import pandas
import pytest
import tabulate

from graphseq.errors import InputError
from graphseq.reading import Layout, Notes, stream_sequences
from tests.support.processes import run

STAR = [4, 1, 2, 2, 1]
FLAGS = r"(?:--(?:column|skip-lines|delimiter) (?:'[^']*'|[^\s,]+) ?|--[a-z-]+ ?)+"


def read(text, **layout):
    found = stream_sequences(io.BytesIO(text.encode()), Layout(**layout), notes := Notes())
    return [sequence.degrees for sequence in found], " ".join(notes.list_lines())


def follow_each_advice(text, **layout):
    """Fails unless the text is refused, and then reads with each set of flags that is named."""
    with pytest.raises(InputError) as refusal:
        read(text, **layout)
    outcomes = []
    for flags in re.findall(FLAGS, str(refusal.value).partition("; give ")[2]):
        added = {}
        for flag in flags.split("--")[1:]:
            name, *value = shlex.split(flag)
            value = int(value[0]) if name == "skip-lines" else "".join(value) or name[:3] != "no-"
            added[name.removeprefix("no-").replace("-", "_")] = value
        outcomes.append(read(text, **layout | added)[0])
    return outcomes


@pytest.mark.parametrize(
    ("command", "given", "said"),
    [
        ("check", "4 1, 2 2 1\n", ""),
        ("check", "4 1 2^2 1", "Read 5 degrees: 4 1 2 2 1\n"),
        ("check --quiet", "4 1 2^2 1", ""),
        ("describe --column k", '{"k": [1, 1]}', 'Read 2 degrees from key "k": 1 1\n'),
        ("realize", "1\n" * 30, f"Read 30 degrees: {'1 ' * 17}... 1 1 1\n"),
        ("check", "2 1 1\n0 0 0\n1 1 0", "Read 3 sequences; the first has 3 degrees: 2 1 1\n"),
    ],
)
def test_the_commands_say_what_they_read(command, given, said):
    done = run("graphseq", *command.split(), input=given)
    assert (done.returncode, done.stderr) == (0, said)
    assert "Read" not in done.stdout


POLARS = """shape: (5, 2)
┌──────┬────────┐
│ name ┆ degree │
│ ---  ┆ ---    │
│ str  ┆ i64    │
╞══════╪════════╡
│ a    ┆ 4      │
│ b c  ┆ 1      │
│      ┆ 2      │
│ "d   ┆ 2      │
│ #e   ┆ 1      │
└──────┴────────┘
"""
ROWS = "".join(f"| v{i} | {degree} |\n" for i, degree in enumerate(STAR))
SPACED = ROWS.replace("|", " ")


@pytest.mark.parametrize(
    "text",
    [
        POLARS,
        f"> select 1;\n+--+--+\n| v | degree |\n+--+--+\n{ROWS}+--+--+\n5 rows in set (0.0 sec)",
        f"|v|degree|\n|-|-|\n{ROWS}",
        " degree\n--------\n 4\n 1\n 2\n 2\n 1\n(5 rows)\n",
        f"v  degree\n-- ------\n{SPACED}\n(5 rows affected)",
        f"# A tibble: 5 x 2\n  v degree\n  <chr> <dbl>\n{SPACED.replace(' v', '7 v')}",
        "5x2 DataFrame\n Row │ v   degree\n     │ Str  Int64\n─────┼──────\n"
        + "".join(f"   {i} │ x    {d}\n" for i, d in enumerate(STAR)),
        json.dumps(
            {"graph": {}, "nodes": [{"at": [0, 1], "degree": d} for d in STAR], "links": []}
        ),
        json.dumps([{"data": {"id": 7, "degree": d}} for d in STAR]),
        repr([(f"v{i}", {"degree": d}) for i, d in enumerate(STAR)]),
    ],
)
def test_drawn_tables_and_records_are_read_by_their_heading(text):
    assert read(text, column="degree")[0] == [STAR]


@pytest.mark.parametrize("label", ["1.", "1)", "(1)", "1:", "b)", "(iv)", "B.", "s:", "G 2 =", "-"])
@pytest.mark.parametrize(
    "line", ["4, 1, 2, 2, 1", "4 1 2^2 1", "(4, 1, 2, 2, 1)", "4, 1,\n 2, 2, 1"]
)
def test_lines_that_begin_with_a_label(label, line):
    sequences, notes = read(f"Exercises\n{label} {line}\n{label} {line}\n")
    assert sequences == [STAR, STAR]
    assert label in notes


@pytest.mark.parametrize(
    ("text", "sequences"),
    [
        ("4, 1,\n2, 2,\n1", [STAR]),
        ("4,1,2,\r\n2,1\r\n1,1\r\n", [STAR, [1, 1]]),
        ("1,1,\n2,1,1", [[1, 1], [2, 1, 1]]),
        ("1, 1, 0,\n2, 1, 1,\n", [[1, 1, 0], [2, 1, 1]]),
        ("4. 1. 2. 2. 1.", [STAR]),
        ("Number of vertices: 5\nDegrees: [4, 1, 2, 2, 1]", [STAR]),
        ("Ann Lee Jr: 1\nBo: 1", [[1, 1]]),
    ],
)
def test_a_line_goes_on_only_after_a_comma_that_pads_nothing(text, sequences):
    assert read(text)[0] == sequences


@pytest.mark.parametrize(
    ("text", "layout", "cause"),
    [
        ("[4, 1, 2$2, 1]", {}, "mark that is not known"),
        (f"v degree\n{SPACED}# 12 more rows", {"column": "degree"}, "left out"),
        (f"|v|degree|\n|-|-|\n{ROWS}only showing top 5 rows", {"column": "2"}, "left out"),
        ("[1] 2 1 1\n [ reached max.print -- omitted 9 entries ]", {}, "left out"),
        ("2\n1\n1\n# ... with 3 more rows", {}, "left out"),
        (POLARS.replace("1      │\n│  ", "…      │\n│  "), {"column": "degree"}, "left out"),
        ("1. 2, 1, 1\n2, 2, 2", {}, "may be a label"),
        ("2\n1\n1\n---\n4", {}, "rule between numbers"),
        ('[{"k": 1}, {"j": 1}, {"k": 1}]', {"column": "k"}, "record 2 has no"),
        ('{"k": 1}\n{"j": 1}', {"column": "k"}, "no key"),
        ('[{"k": 1, "count": 2}]', {"column": "k", "counts": True}, "not from records"),
        ("v,degree\n", {"column": "degree"}, "no rows"),
        ("0 3 5\n1 2 4", {"counts": True}, "needs turning"),
        ("v,degree\na,1\nb,\nc,1", {}, "line 3, position 2: an entry is missing"),
    ],
)
def test_nothing_is_thrown_away_unread(text, layout, cause):
    with pytest.raises(InputError, match=cause):
        read(text, **layout)


@pytest.mark.parametrize(
    ("text", "layout", "note"),
    [
        ("v,degree\na,2\nb,1\nc,1\nGesamt,4", {"column": "2"}, "if it is a total"),
        ("2\n1\n1\n4", {}, "if it is a total"),
    ],
)
def test_what_may_be_misread_is_pointed_out(text, layout, note):
    assert note in read(text, **layout)[1]


@pytest.mark.parametrize(
    ("text", "layout"),
    [
        ("k,anzahl\n1,2\n2,2\n4,1", {"column": "k"}),
        ("k,anzahl\n1,2\n2,2\n4,1", {}),
        ("  2 1\n  2 2\n  1 4", {}),
        ("  2 1\n  2 2\n  1 4", {"counts": True}),
        (repr(pandas.Series(STAR, name="degree").value_counts()), {"column": "degree"}),
        (repr(pandas.Series(STAR, name="degree").value_counts()), {}),
        (json.dumps([{"vertex": "x", "k": degree} for degree in STAR]), {}),
        ("v,k\n" + "".join(f"x,{degree}\n" for degree in STAR), {"column": "degree"}),
        ("n = 5\n4 1 2 2 1", {}),
    ],
)
def test_each_advice_reads_and_one_is_right(text, layout):
    outcomes = follow_each_advice(text, **layout)
    assert [sorted(STAR)] in [list(map(sorted, sequences)) for sequences in outcomes]


@pytest.mark.parametrize("text", ["a) 2 x 1\nb) y y z", "1,2\n3,4\n" * 200 + "x,y", "v,k\na,b"])
def test_no_flag_is_named_where_none_helps(text):
    assert follow_each_advice(text) == []


# Markup is no drawn table. It must be refused, and the others must be read.
MARKUP = {"html", "unsafehtml", "mediawiki", "moinmoin", "textile", "split"}


def print_in_every_style(frame):
    for style in tabulate.tabulate_formats:
        for index in (False, True):
            yield style, tabulate.tabulate(frame, "keys", style, showindex=index)
    for index in (False, True):
        yield "printed", frame.to_string(index=index)
        yield "markdown", frame.to_markdown(index=index)
        yield "csv", frame.to_csv(index=index)
    for style in ("records", "columns", "index", "table", "split"):
        yield style, frame.to_json(orient=style)
    yield "lines", frame.to_json(orient="records", lines=True)
    for indent in (None, 2):
        yield "lists", json.dumps(frame.to_dict("list"), indent=indent)
        yield (
            "nodes",
            json.dumps({"n": len(frame), "nodes": frame.to_dict("records")}, indent=indent),
        )


@pytest.mark.parametrize("seed", range(4))
def test_random_degrees_are_read_back_from_every_style(seed):
    random = Random(seed)
    size = [3, 7, 30, 230][seed]
    degrees = [random.randrange(random.choice([4, 900])) for _ in range(size - 1)]
    degrees.append(degrees[0])
    labels = random.choices(["Ann", "New York", "Győr", "x-1", "O'Neil", "東京"], k=size)
    whole = pandas.DataFrame({"name": labels, "degree": degrees, "share": 0.25})
    for frame in (whole, whole[["name", "degree"]], whole[["degree", "name"]], whole[["degree"]]):
        for style, text in print_in_every_style(frame):
            try:
                sequences = read(text, column="degree")[0]
            except InputError as error:
                assert style in MARKUP, (text, error)
            else:
                assert sequences == [degrees], text


@pytest.mark.parametrize(
    ("headings", "column", "degrees"),
    [
        ("id k name", "2", [2, 1, 1]),
        ("id k name", "3", [2, 1, 1]),  # as release 1.1.0 numbered them
        ("id k", "3", [2, 1, 1]),
        ("k name degree", "2", None),
    ],
)
def test_a_drawn_tables_margin_counts_only_if_the_column_has_no_numbers(headings, column, degrees):
    cells = {"id": [7, 8, 9], "k": [2, 1, 1], "name": "abc", "degree": [1, 1, 0]}
    text = tabulate.tabulate({h: cells[h] for h in headings.split()}, "keys", "github")
    if degrees is None:
        assert follow_each_advice(text, column=column) == [[cells["degree"]]]
        return
    found, said = read(text, column=column)
    assert found == [degrees]
    assert ("margin" in said) == (column == "3")
