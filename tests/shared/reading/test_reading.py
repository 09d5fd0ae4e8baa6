import csv
import io
import json
import re
from random import Random

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

from graphseq import reading
from graphseq.errors import InputError
from graphseq.reading import Layout, Notes, parse_sequences, read_text, stream_sequences

RECORDS = [{"id": id, "degree": degree} for id, degree in enumerate([3, 2, 2, 1])]


def parse(text, **layout):
    return [sequence.degrees for sequence in parse_sequences(text, Layout(**layout))[0]]


@pytest.mark.parametrize(
    "text",
    [
        "3 2 2 1",
        "3,2,2,1,",
        "3, 2, 2, 1",
        "3;2;2;1",
        "3\t2\t2\t1",
        "3, 2 2; 1",
        "3\u00a02 2 1",
        "[3, 2, 2, 1]",
        "(3, 2, 2, 1)",
        "[\n  3,\n  2,\n  2,\n  1\n]",
        "[3 2\n 2 1]",
        "[3. 2. 2. 1.]",
        "array([3, 2, 2, 1], dtype=int8)",
        "[np.int64(3), np.int64(2), np.int64(2), np.int64(1)]",
        '{"degrees": [3, 2, 2, 1]}',
        "d = [3, 2, 2, 1]",
        '["3", "2", "2", "1"]',
        '"3","2","2","1"',
        "3 2^2 1",
        "3^1, 2^{2}, 1",
        "3 2 ^ 2 1",
        "3.0 2.0 2.00 1e0",
        "3,0;2,0;2,0;1,0",
        "3,0 2,0 2,0 1,0",
        "3\n2\n2\n1",
        "degree\r\n3\r\n2\r\n\r\n2\r\n1\r\n",
        "3\r2\r2\r1\x1a",
        ",3\n,2\n,,\n,2\n,1",
        "Degrees of graph 7\n\nd1,d2,d3,d4\n3,2,2,1",
        "# a note\n3 2 2 1 # another",
        "sep=;\n3;2;2;1",
    ],
)
def test_each_form_gives_the_clean_result(text):
    assert parse(text) == [[3, 2, 2, 1]]


@pytest.mark.parametrize("text", ["2 1 1\n1 1", "[[2, 1, 1], [1, 1]]", "d1,d2,d3,\n2,1,1,\n1,1,,"])
def test_several_sequences(text):
    assert parse(text) == [[2, 1, 1], [1, 1]]


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1250"],
)
def test_each_encoding(encoding):
    assert parse(read_text(io.BytesIO("Fokszám\r\n2\r\n1\r\n1\r\n".encode(encoding)))) == [
        [2, 1, 1]
    ]


@pytest.mark.parametrize(
    ("text", "layout", "settled"),
    [
        ("vertex,degree\n0,1\n1,1", {"column": "Degree"}, [[1, 1]]),
        (",degree\n0,1\n1,1", {"column": "2"}, [[1, 1]]),
        ("name,degree\nab,1\ncd,1", {"column": "degree"}, [[1, 1]]),
        ("2^2\n1^2", {"rows": True}, [[2, 2], [1, 1]]),
        ("2^2\n1^2", {"column": "1"}, [[2, 2, 1, 1]]),
        ("1,0\n1,0", {"column": "1"}, [[1, 1]]),
        ("Graph 7\n1 1", {"skip_lines": 1}, [[1, 1]]),
    ],
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(text, layout, settled):
    with pytest.raises(InputError, match="--" + next(iter(layout)).replace("_", "-")):
        parse(text)
    assert parse(text, **layout) == settled


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 1\n2 \u22122", "line 2, position 2: '-2' is negative"),
        ("degree\n1\n2.5", "line 3, position 1: '2.5' is not a whole number"),
        ("3 x 2\n1 1", "line 1, position 2: 'x' is not a number"),
        ("degree\n#DIV/0!\n1\n1", "line 2, position 1: '#DIV/0!' is not a number"),
        ("3,,2", "line 1, position 2: an entry is missing"),
        ("d1,d2\n,1\n1,1", "line 2, position 1: an entry is missing"),
        ("1,000,2", "thousands"),
        ("1.000;2;1", "thousands"),
        ("1e-99999999999999999999999", "not a whole number"),
        ("[1, 2", "never closed"),
        ("# nothing", "no degrees"),
    ],
)
def test_bad_entries_are_placed(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("name,degree,note\na,2,x\nb,1,y\nc,1,z", "2"),
        ("a,2,x\nb,1,y\nc,1,z", "2"),
        ("# made on May 4, 2020\n1,2\n2,1\n3,1", "2"),
        ('a,"2" # the hub\nb,1. # a leaf\nc,1, # another', "2"),
        ("degree sequence\nname degree\na 2\nb 1\nc 1", "degree"),
        ("Degrees\ndegree id\n2 7\n1 8\n1 9", "1"),
        ("a, 2\nb, 1\nc, 1\n# end", "2"),
    ],
)
def test_titles_comments_and_rows_are_told_apart(text, column):
    assert parse(text, column=column) == [[2, 1, 1]]


def test_a_row_that_may_be_a_total_is_read_and_pointed_out():
    notes, table = Notes(), io.BytesIO(b"name,degree\na,1\nb,1\nTotal,2\n")
    [sequence] = stream_sequences(table, Layout(column="degree"), notes)
    assert sequence.degrees == [1, 1, 2]
    assert "if it is a total" in "".join(notes.remarks)


def test_the_limits_are_on_a_line_and_on_a_sequence():
    with pytest.raises(InputError, match="64 MB"):
        read_text(io.BytesIO(b"1 " * reading.MAX_BYTES))
    with pytest.raises(InputError, match="2,000,000 degrees"):
        parse("1 " * (reading.MAX_DEGREES + 1))
    assert [len(degrees) for degrees in parse("1^1500000 0\n1^1500000 0")] == [1_500_001] * 2
    table = "id,degree\n" + "7,1\n" * 1_100_000
    assert len(parse(table, column="degree")[0]) == 1_100_000


@pytest.mark.parametrize(
    "text",
    [
        "[(0, 3), (1, 2), (2, 2), (3, 1)]",
        "[('a', 3), ('b, c', 2), ((0, 1), 2), (\"d's ]\", 1)]",
        "DegreeView({5: 3, 'x': 2, 7: 2, 8: 1})",
        "{0: 3, 1: 2, 2: 2, 3: 1}",
        '{"degree": {"a": 3, "b#": 2, "http://c": 2, "d": 1}}',
        "dict_values([3, 2, 2, 1])",
        "array([[3],\n       [2],\n       [2],\n       [1]])",
        "Out[4]: tensor([3, 2, 2, 1])",
        "d <- c(3L, 2L,\n2L, 1L)",
        "c(a = 3, b = 2, c = 2, d = 1)",
        "[1] 3 2 2 1",
        "> degree(g)\n [1] 3 2\n [3] 2\n [4] 1\n",
        "## [1] 3 2 2\n## [4] 1",
        "a b c d \n3 2 2 1 ",
        "d = [3; 2; 2; 1];",
        "[3 2 2 1]'",
        'A report\n""\ndegree\n3\n2\n2\n1',
        "d =\n\n  Columns 1 through 3\n\n   3   2   2\n\n  Column 4\n\n   1\n",
        "3^{1}2^{2}1",
        "$3, 2^2, 1$",
        "$\\pi = \\left(3,\\,2^{(2)},\\ 1\\right)$.",
        "\\[ \\{3, 2^{2}, 1\\} \\]",
        "3 2\u00b2 1",
        "(3\u00b92\u00b21)",
    ],
)
def test_a_languages_own_print(text):
    assert parse(text) == [[3, 2, 2, 1]]


@pytest.mark.parametrize("text", ["[2 1 1; 2 2 2]", "[1] 2 1 1\n[1] 2 2 2", "(2,1,1), (2,2,2)"])
def test_rows_of_a_print_are_sequences(text):
    assert parse(text) == [[2, 1, 1], [2, 2, 2]]


@pytest.mark.parametrize(
    "text",
    [
        "city,degree\nNew York,3\nBoston,2\nAlbany,2\nSalem,2",
        "New York,3\nBoston,2\nAlbany,2\nSalem,2",
        "New York 3\nBoston 2\nSan Luis Obispo 2\nSalem 1",
        "Id,Label,Degree\nn0,A,3\nn1,B,2\nn2,C,2\nn3,D,1",
        "tag,degree\nmaths,3\n#graphs,2\n// x,2\n%y,1",
        "#a,3\nb,2\nc,2\nd,1",
        "url;degree\nhttp://a.example/,x;3\nBo (jr;2\n[c];2\n{d: 1};1",
        'name,degree\n"a,\nb",3\n"say ""x""",2\n"",2\n5" disk,1',
        '"degree"\n"1" 3\n"2" 2\n"3" 2\n"4" 1',
        '"name" "degree"\n"1" "a \\"b\\"" 3\n"2" "c d" 2\n"3" "e" 2\n"4" "f" 1',
        '"","x"\n"1",3\n"2",2\n"3",2\n"4",1',
        ",0\n0,3\n1,2\n2,2\n3,1",
        "0,1\na,3\nb,2\nc,2\nd,1",
        "     city  degree\n0  Room 5       3\n1  Boston       2\n2   A B C       2\n3       D   1",
        "      degree\nnode   \na     3\nb     2\nc     2\nd     1\n\n[4 rows x 1 columns]",
        "a    3\nb    2\nc    2\nd    1\nName: degree, dtype: int64",
        "My graph,\n,\nid,degree\n0,3\n1,2\n# a note\n2,2\n3,1",
        "(0, 0)\t3\n(0, 1)\t2\n(1, 0)\t2\n(1, 1)\t1",
        "degree,count\n3,1\n2,2\n1,1",
        '"","Var1","Freq"\n"1","3",1\n"2","2",2\n"3","1",1',
        "Counter({3: 1, 2: 2, 1: 1})",
        json.dumps(RECORDS, indent=1),
        '{"id": [0, 1, 2, 3], "degree": [3, 2, 2, 1]}',
        "\n".join(map(json.dumps, RECORDS)),
        "0,1,2,3\n3,2,2,1",
        "[(5, 3), (6, 2), (7, 2), (9, 1)]",
        "1 3\n2 2\n3 2\n4 1",
    ],
)
def test_the_first_advice_of_a_refusal_leads_to_the_right_degrees(text):
    with pytest.raises(InputError) as refusal:
        parse(text)
    flag, value = re.search(r"give --([a-z-]+)(?: (\d+|[dD]egree))?", str(refusal.value)).groups()
    layout = {flag.replace("-", "_"): int(value) if flag == "skip-lines" else value or True}
    assert parse(text, **layout) == [[3, 2, 2, 2 if "Salem,2" in text else 1]]


@pytest.mark.parametrize(
    ("text", "layout", "message"),
    [
        ('degree\n2\n""\n1\n1', {}, "line 3, position 1: an entry is missing"),
        ('degree\n2\n""\n1\n1', {"column": "1"}, "line 3, position 1: an entry is missing"),
        ("id,degree\na,\nb,1\nc,1", {"column": "2"}, "line 2, position 2: an entry is missing"),
        ("a,\nb,1\nc,1", {"column": "2"}, "line 1, position 2: an entry is missing"),
        (
            "id,degree\na,1\n#b,\nc,1",
            {"column": "degree"},
            "line 3, position 2: an entry is missing",
        ),
        ("id,degree\na,two\nb,1\nc,1", {"column": "2"}, "'two' is not a number"),
        ("degree\nunknown\n1\n1", {}, "'unknown' is not a number"),
        ("id,degree\nRoom 1,2,1\nb,1", {"column": "degree"}, "put quotes around its label"),
        ('id,degree\n"a,1\nb,1', {"column": "degree"}, "quote"),
        ("degree,count\n1,2\n2,2", {"column": "degree"}, "give --counts"),
        ("1,200 1^1200", {}, "--thousands"),
        ("1\n1,200\n1", {}, "--thousands"),
        ("[1,200, 1]", {}, "--thousands"),
        ("$4^22$", {}, "braces"),
        ("[3 2 ... 1]", {}, "left out"),
        ("c(rep(2, 3))", {}, "not part of a sequence"),
        ("c(1:4)", {}, "write out each degree"),
        ("[1] 2 2\n[5] 1 1", {}, "is one missing"),
        ("2 1 1; 2 2 2", {}, "each ';' may end a sequence"),
        ("[(0, 1), (1, 2), (2, 3)]", {}, "may be pairs"),
        ("{0: [1], 1: [0]}", {}, "more than degrees"),
    ],
)
def test_what_would_be_misread_is_refused(text, layout, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse(text, **layout)


def test_thousands_either_way():
    assert parse("1,200 1^1200", thousands=True) == [[1200, *[1] * 1200]]
    assert parse("1,200 1", thousands=False) == [[1, 200, 1]]
    assert parse('id,degree\na,"1,200"\nb,1', column="degree", thousands=True) == [[1200, 1]]


def test_the_rows_of_a_frame_lose_their_names():
    assert parse(",0,1,2\n0,2,1,1\n1,2,2,2", rows=True) == [[2, 1, 1], [2, 2, 2]]


PIECES = [*"a7#(]{\"',;\t \n$\\|%\u00e9", "New York", "2.5", "# ", "//", "http://x/?a=1", "\r\n"]
PIECES += ["^2", "NA", "degree"]


def write_tables(labels, degrees, random):
    """Each file's text, and the column to ask for."""
    delimiter, number = random.choice(",;\t"), random.random() < 0.5
    for quoting in (csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC):
        writer = csv.writer(text := io.StringIO(), delimiter=delimiter, quoting=quoting)
        writer.writerows([("label", "degree"), *zip(labels, degrees, strict=True)])
        yield text.getvalue(), "2" if number else "degree"
    frame = pandas.DataFrame({"label": labels, "degree": degrees, "note": labels[::-1]})
    yield frame.to_csv(sep=delimiter), "3" if number else "degree"
    yield frame.to_csv(sep=delimiter, index=False), "degree"
    yield frame.to_csv(sep=delimiter, index_label=False), "degree"
    yield pandas.Series(degrees, ["a", *labels[1:]]).to_csv(sep=delimiter), "2"
    yield frame[["degree"]].to_string(), "degree"
    yield frame.to_json(orient="records"), "degree"
    yield repr(list(zip(labels, degrees, strict=True))), "2"
    for options in ({}, {"fmt": "%d", "delimiter": delimiter, "header": f"id{delimiter}degree"}):
        np.savetxt(text := io.StringIO(), list(enumerate(degrees)), **options)
        yield text.getvalue(), "degree" if options else "2"
    yield from ((form(np.array(degrees)), None) for form in (str, repr))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_random_degrees_with_awkward_labels_are_read_back(seed):
    random = Random(seed)
    for _ in range(60):
        degrees = [
            random.randrange(random.choice([3, 900])) for _ in range(random.choice([2, 5, 40, 250]))
        ]
        labels = ["".join(random.choices(PIECES, k=random.randrange(4))) for _ in degrees]
        for text, column in write_tables(labels, degrees, random):
            assert parse(text, column=column, counts=False) == [degrees], (text, column)


LAYOUTS = [{}, {"rows": True}, {"column": "1"}, {"column": "2"}, {"column": "x"}, {"counts": True}]


@given(st.text('0123 ,;.\t\n\r\0[](){}:=$\\^-e"#x', max_size=30), st.sampled_from(LAYOUTS))
def test_no_text_causes_anything_but_a_result_or_a_message(text, layout):
    try:
        assert all(degree >= 0 for degrees in parse(text, **layout) for degree in degrees)
    except InputError as error:
        assert "\n" not in str(error)
