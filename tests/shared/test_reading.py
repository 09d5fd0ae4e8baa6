import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from graphseq import reading
from graphseq.errors import InputError
from graphseq.reading import Layout, parse_sequences, read_text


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


def test_a_file_past_the_limit_is_refused():
    with pytest.raises(InputError, match="32 MB"):
        read_text(io.BytesIO(b"1 " * reading.MAX_BYTES))
    with pytest.raises(InputError, match="2,000,000 numbers"):
        parse("1 " * (reading.MAX_DEGREES + 1))


@given(st.text('0123 ,;.\t\n\r\0[]()^-e"#x', max_size=30))
def test_no_text_causes_anything_but_a_result_or_a_message(text):
    try:
        assert all(degree >= 0 for degrees in parse(text) for degree in degrees)
    except InputError as error:
        assert "\n" not in str(error)
