import pytest

from graphseq import census, sequences
from graphseq.censuses.questions import BadQuestion, Question
from tests.support.processes import assert_one_line_refusal, run

SLIPS = [
    ("sum(d) / 2", "sum(d) / 2", "round it by floor or ceil"),
    ("d[n / 2]", "n / 2", "may be a fraction"),
    ("d[0]^2 > n", "^", "write **"),
    ("d[0] = 3", "=", "write =="),
    ("zerofree && split", "&&", "write `and`"),
    ("zerofree || split", "||", "write `or`"),
    ("  d(1) > 2", "d(1)", "square brackets"),
    ("residu > 2", "residu", "did you mean residue?"),
    ("d1 > 2", "d1", "write d[0]"),
    ("connected", "connected", "write potentially_connected or forcibly_connected"),
    ("forcibly_biconnected", "forcibly_biconnected", "lists the names"),
    ("log(n)", "log", "function of your own"),
    ("unigraphic(complement)", "complement", "only of d itself"),
    ("d == [1, 1]", "d == [1, 1]", "never equals a list"),
    ("\u201cd[0] > 2\u201d", "\u201c", "typographic quotes"),
    ("d[0] \u2264 3", "\u2264", "write <="),
    ("\uff44[0]", "\uff44", "not in the language"),
    ("2n > 3", "2n", "write *"),
    ("d[0] >", "", "invalid syntax"),
    ("[x > 0 for x in d]", "[x > 0 for x in d]", "try sum, len, all or any"),
    ("len(x for x in d)", "(x for x in d)", "this is a generator"),
    ("len(d[::d[0] + 1])", "len(d[::d[0] + 1])", "must not depend on d"),
    ("max(d, default=0)", "default=", "no names"),
    ("sum(x for x in d if y for y in d)", "y", "before its `for`"),
    ("d[0] > 1e400", "1e400", "64 bits"),
    ("d.__class__", "d.__class__", "only attribute"),
    ("__import__(d)", "__import__", "no name"),
    ("(lambda: 1)()", "lambda: 1", "not in the language"),
    ("(n := 3)", "n", "name is taken"),
    ("(d[0] and (m := 3)) + m", "m", "may not have been set"),
    ("9**9**9", "9**9**9", "exponent"),
    ("2**d[0]", "2**d[0]", "not depend on d"),
    ("n**-1", "n**-1", "exponent"),
    ("n > 0 and d[0]**20 > 1", "d[0]**20", "64 bits"),
    ("sum(range(10**12))", "sum(range(10**12))", "over 10,000 numbers"),
    ("1" * 30, "1" * 30, "64 bits"),
    ("", "", "empty"),
]
PAST_A_LIMIT = [
    "9**9**9",
    "((((9**62)**62)**62)**62)**62",
    "sum(range(10**18))",
    "sum(1 for a in range(9999) for b in range(9999) for c in range(9999))",
    "sum(1 for a in range(9999) for b in range(9999) if False)",
    "len(set(a*b + c for a in d for b in d for c in d))",
    "sum(d[d[d[a]+b-n]] for a in range(n) for b in range(n))",
    "sum(threshold + residue for a in range(9999) if d[0] > a % 9 for b in d)",
    "-" * 999 + "1",
    "(" * 499 + "1" + ")" * 499,
    "d[" * 100 + "0" + "]" * 100,
    "1+" * 400 + "1",
    "not " * 240 + "n",
    "sum(1" + "".join(f" for x{i} in d" for i in range(70)) + ")",
    "1 or " * 9999 + "1",
]


@pytest.mark.parametrize(("text", "place", "hint"), SLIPS)
def test_a_slip_is_marked_and_has_a_hint(text, place, hint):
    with pytest.raises(BadQuestion) as raised:
        census(20, by=["n", text])
    refusal = raised.value
    assert (refusal.part, text[refusal.start : refusal.end]) == ("by 2", place)
    assert hint in refusal.cause and f">>>{place}<<<" in str(refusal)


@pytest.mark.linux
def test_questions_past_a_limit_are_refused_under_a_cap_on_memory():
    code = f"""
import resource, graphseq
resource.setrlimit(resource.RLIMIT_AS, (300 * 2**20,) * 2)
for text in {PAST_A_LIMIT!r}:
    try:
        graphseq.census(40, text)
    except ValueError as refusal:
        print(type(refusal).__name__)
"""
    assert run("python", "-", input=code).stdout.split() == ["BadQuestion"] * len(PAST_A_LIMIT)


@pytest.mark.slow
def test_too_many_classes_are_refused_before_counting_or_else_when_they_are_met():
    spread = "sum(d[i] * (i*i*i + 1)**2 for i in range(n))"
    assert_one_line_refusal(run("graphseq", "census", 30, "--by", spread), "over 10,000 classes")
    with pytest.raises(ValueError, match="at n = 10 there are over 10,000 classes"):
        census(30, by=f"{spread} if n < 30 else 0")


@pytest.mark.parametrize(
    ("question", "named"),
    [
        ({"where": "d[1] > 0"}, r"n = 1, on d = \(0,\): tuple index out of range"),
        ({"where": "n == 5", "by": "9 // (edges - 10)"}, r"d = \(4, 4, 4, 4, 4\): .*by zero"),
        (
            {"by": "residue", "among": "even"},
            "n = 3, .* only for graphical sequences. Guard it with `graphical and`",
        ),
    ],
)
def test_a_question_that_raises_names_its_sequence(question, named):
    with pytest.raises(ValueError, match=named):
        census(9, **question)


def test_listing_refuses_at_the_call_and_raises_where_python_would():
    with pytest.raises(BadQuestion):
        sequences(5, where="d[")
    with pytest.raises(ValueError, match="by zero"):
        list(sequences(5, where="1 // d[-1]"))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("census 201", "stops at n = 200"),
        ("census 41 --method walk", "stops at n = 40"),
        ("census 41 --by residue", "residue needs an algorithm"),
        ("census 5 --total --format bfile", "use CSV"),
        ("census 5 --max edges --min edges --format bfile", "use CSV"),
        ("census 5 --max caro_wei --format bfile", "whole numbers"),
        ("census 5 --where d[0]**0.5>1", "a function of your own"),
        ("census 200 --from 200 --by edges", "over 10,000 classes"),
        ("census 145 --by edges", "over 10,000 classes"),
        ("census 5 --max edges --max n", "--max is given twice"),
        ("census 5 --among even --among=graphical", "--among is given twice"),
        ("check --counts --no-counts 1 1", "--counts/--no-counts is given twice"),
        ("census 5 --where split)or(n --where n", "unmatched"),
        ("census -3", "1 or more"),
        ("census 5 --from 6", "from 1 to 5"),
        ("census 5 --by n --format bfile", "use CSV"),
        ("census 5 --by n --by n --by n --by n", "up to 3"),
        ("list 41 --where split", "stops at n = 40"),
        ("describe --quiet []", "no properties"),
    ],
)
def test_bad_options_get_one_line(words, cause):
    assert_one_line_refusal(run("graphseq", *words.split()), cause)


def test_the_digest_follows_the_question_and_the_definitions_that_it_names():
    digests = {
        Question(*parts).digest for parts in [("split",), (None, ("split",)), ("split", (), "even")]
    }
    assert (len(digests), set(Question("split or n").definitions)) == (3, {"language", "split"})
