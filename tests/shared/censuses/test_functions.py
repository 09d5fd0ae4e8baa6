"""A user's own functions in a census, and the library's line of progress."""

import io
import itertools
import math
import sys
import threading
import time
from fractions import Fraction

import numba
import pytest

from graphseq import census, count, sequences
from graphseq.censuses.taking import start_census
from graphseq.system import progress_line

SQUARES = "sum(x*x for x in d)"


def add_squares(d):
    total = 0
    for x in d:
        total += x * x
    return total


def is_uneven(d):
    return d[0] > d[-1]


def find_spread(d):
    return (d[0] - d[-1]) / 4 - 1


COMPILED = {function: numba.njit(function) for function in (add_squares, is_uneven, find_spread)}


@pytest.mark.parametrize("compiled", [(), (is_uneven, find_spread), tuple(COMPILED)])
@pytest.mark.parametrize("among", ["graphical", "even"])
def test_functions_give_the_rows_that_their_text_gives(compiled, among):
    squares, uneven, spread = (COMPILED[f] if f in compiled else f for f in COMPILED)
    n = 12 if len(compiled) == 3 else 7
    by_text = census(
        n,
        "zerofree and d[0] > d[-1]",
        ["d[0] > d[-1]", "edges"],
        among=among,
        min="(d[0] - d[-1]) / 4 - 1",
        max=SQUARES,
    )
    assert by_text == census(
        n, [uneven, "zerofree"], [uneven, "edges"], among=among, min=spread, max=squares, threads=3
    )
    mixed = census(n, uneven, among=among, min="-caro_wei", max=spread)
    assert mixed == census(
        n, "d[0] > d[-1]", among=among, min="-caro_wei", max="(d[0] - d[-1]) / 4 - 1"
    )


def test_the_engine_sifts_first_at_any_length_and_a_plain_function_runs_in_the_callers_thread():
    calls = []

    def note(d):
        calls.append((d, threading.current_thread()))
        return True

    rows = census(30, [note, "d[0] == d[-1]"], start=30)
    assert rows == census(30, "d[0] == d[-1]", start=30)
    assert sorted(calls) == [((k,) * 30, threading.current_thread()) for k in range(30)]


def test_an_extreme_keeps_its_type():
    [row] = census(
        4, start=4, min=lambda d: Fraction(1, 1 + d[0]), max=lambda d: math.log(1 + d[0])
    )
    assert (row["min"], row["max"]) == (Fraction(1, 4), math.log(4))


@pytest.mark.parametrize("wrap", [lambda function: function, numba.njit])
def test_a_function_that_fails_names_its_sequence(wrap):
    with pytest.raises(ZeroDivisionError, match=r"on d = \(0,\)"):
        census(3, by=wrap(lambda d: 1 // d[0]))
    with pytest.raises(ValueError, match="must return a whole number"):
        census(3, by=wrap(lambda d: d[0] / 2))
    with pytest.raises(ValueError, match=r"gave nan on d = \(0,\)"):
        census(3, max=wrap(lambda d: math.nan))


def test_text_that_fails_and_too_many_classes_are_refused_as_without_functions():
    with pytest.raises(ValueError, match="by zero"):
        census(3, is_uneven, "1 // d[0]")
    with pytest.raises(ValueError, match="at n = 10 there are over 10,000 classes"):
        census(10, by=hash, start=10)


def test_a_where_that_never_returns_anything_is_pointed_out(recwarn):
    census(4, lambda d: True if d[0] == 3 else None)
    assert not recwarn
    with pytest.warns(UserWarning, match="None every time") as caught:
        census(4, lambda d: None)
    assert caught[0].filename == __file__


def test_progress_moves_on_inside_one_box_of_slow_calls(monkeypatch):
    shown, clock = [], itertools.count()
    monkeypatch.setattr(time, "monotonic", lambda: next(clock))
    list(start_census([any], [], "graphical", {}, range(6, 7), "auto", None, 1, shown.append))
    assert len({forecast[0] for forecast in shown if forecast}) >= count(6)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    "call",
    [
        lambda **options: census(6, is_uneven, **options),
        lambda **options: census(6, by="residue", **options),
        lambda **options: list(sequences(6, "split", **options)),
        lambda **options: count(6, method="enumerate", **options),
    ],
)
def test_progress_is_shown_to_a_terminal_or_a_notebook_unless_it_is_unwanted(call, monkeypatch):
    def watch(stream, **options):
        monkeypatch.setattr(sys, "stderr", stream)
        call(**options)
        return stream.getvalue()

    monkeypatch.setattr(progress_line, "_QUIET_SECONDS", -1)
    assert watch(Terminal()).endswith(" \r")
    assert watch(Terminal(), progress=False) == watch(io.StringIO()) == ""
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    assert watch(io.StringIO()).startswith("\r")
