"""A question: which sequences to count, and by what."""

import ast
import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any, Literal

from graphseq.censuses.questions.admission import LATER_FORMS
from graphseq.censuses.questions.plain import RAISED, Evaluator, NotDefined
from graphseq.censuses.questions.program import Program
from graphseq.censuses.questions.properties import FIRST_NAMES, NAMED, PROPERTIES
from graphseq.censuses.questions.syntax import BadQuestion, parse, read
from graphseq.censuses.questions.tally import SIGNS
from graphseq.censuses.questions.unrolling import Unroller
from graphseq.errors import InputError

MAX_BY = 3
LANGUAGE_REVISION = 1
"""Raise it when the meaning of a question, or the choice of examples, changes."""
_LATER_FORMS_REVISION = 1
"""Likewise, for the forms and the extremes that release 1.1.0 lacks."""

Among = Literal["graphical", "even"]
Key = tuple[int, ...]


class QuestionRaises(InputError):
    """Python would raise on some sequence, so the question has no answer."""


@dataclass(frozen=True)
class Question:
    """Raises BadQuestion for text outside the language.

    >>> Question("zerofree", ("edges",)).classify((2, 1, 1))
    (2,)
    """

    where: str | None = None
    by: tuple[str, ...] = ()
    among: Among = "graphical"
    min: str | None = None
    max: str | None = None

    def __post_init__(self) -> None:
        if len(self.by) > MAX_BY:
            raise InputError(f"a census takes `by` up to {MAX_BY} times, not {len(self.by)}")
        if self.among not in ("graphical", "even"):
            raise InputError(f"`among` is graphical or even, not {self.among!r}")
        for part, text in self._parts:
            if not isinstance(text, str):
                raise InputError(f"`{part}` must be text here, such as 'd[0] < 5'")
            with _marking(part):
                parse(text, whole=part.startswith("by"))

    @classmethod
    def of(
        cls,
        where: str | Iterable[str] | None,
        by: str | Iterable[str] | None,
        among: Among,
        min: str | None = None,
        max: str | None = None,
    ) -> "Question":
        """Several `where` must all hold."""
        by = (by,) if isinstance(by, str) else tuple(by or ())
        return cls(_join_conditions(where), by, among, min, max)

    def __str__(self) -> str:
        where = f" where {' '.join(self.where.split())}" if self.where else ""
        by = f", by {'; '.join(' '.join(text.split()) for text in self.by)}" if self.by else ""
        extremes = (f", with the {k} of {' '.join(v.split())}" for k, v in self.extremes.items())
        return f"{self.among} sequences{where}{by}{''.join(extremes)}"

    @property
    def extremes(self) -> dict[str, str]:
        """The text of "min" and of "max", as far as they are asked for."""
        return {k: text for k, text in (("min", self.min), ("max", self.max)) if text is not None}

    def list_options(self) -> list[str]:
        """Return the words that ask it on a command line."""
        pairs = [(f"--{part.split()[0]}", " ".join(text.split())) for part, text in self._parts]
        pairs += [("--among", "even")] * (self.among == "even")
        return [word for pair in pairs for word in pair]

    @property
    def _parts(self) -> list[tuple[str, str]]:
        by = [(f"by {index}", text) for index, text in enumerate(self.by, 1)]
        where = [] if self.where is None else [("where", self.where)]
        return [*where, *by, *self.extremes.items()]

    def classify(self, d: tuple[int, ...]) -> Key | None:
        """Return the sequence's class, by plain Python, or None if it does not match.

        Raises QuestionRaises where Python would raise.
        """
        values = self.evaluate(d)
        return values and values[: len(self.by)]

    def evaluate(self, d: tuple[int, ...]) -> tuple[Any, ...] | None:
        """As `classify`, with the value of each extreme after the keys."""
        evaluator = Evaluator(d)
        try:
            if self.where is not None and not evaluator.evaluate(self.where):
                return None
            return tuple(map(evaluator.evaluate, [*self.by, *self.extremes.values()]))
        except RAISED as error:
            raise QuestionRaises(
                f"the question fails at n = {len(d)}, on d = {d}: {_explain(error)}"
            ) from None

    def list_algorithms(self) -> list[str]:
        """Return the properties that it names and that the language itself cannot say."""
        named = (PROPERTIES.get(name) for name in self.definitions if name != "graphical")
        return [property.name for property in named if property and property.algorithm]

    def unroll(self, n: int) -> Program:
        return _unroll(self, n)

    def check_limits(self, lengths: range) -> None:
        """Raise BadQuestion if the question is past a limit at any of these lengths.

        The longest is tried first, since it is the likeliest to be refused.
        """
        for n in (*lengths[-1:], *lengths[:-1]):
            self.unroll(n)

    @cached_property
    def definitions(self) -> dict[str, str]:
        """The digests, in this installation, of the language and of each property that it names."""
        trees = (parse(text) for _, text in self._parts)
        names = {node.id for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Name)}
        names &= FIRST_NAMES  # 1.1.0 counted these even as the variables of loops
        names.update(["language"], *(read(text).later_names for _, text in self._parts))
        names.update([LATER_FORMS] if self.extremes else [])
        return {k: v for k, v in digest_definitions().items() if k in names}

    @cached_property
    def digest(self) -> str:
        extremes = [self.extremes] if self.extremes else []
        return _digest([self.where, self.by, self.among, self.definitions, *extremes])[:24]


class RatioQuestion(Question):
    """A question with one extreme, whose values need have no common denominator.

    Its program's two objectives are the numerator and the denominator, so it can only be listed.
    """

    def unroll(self, n: int) -> Program:
        return super().unroll(n)._replace(denominators=(1,))


@cache
def digest_definitions() -> dict[str, str]:
    named = {name: [p.definition, p.revision] for name, p in NAMED.items()}
    language = {"language": LANGUAGE_REVISION, LATER_FORMS: _LATER_FORMS_REVISION}
    return {name: _digest(v)[:8] for name, v in {**language, **named}.items()}


def _join_conditions(where: Any) -> Any:
    if not isinstance(where, list | tuple):
        return where
    if len(where) < 2:
        return where[0] if where else None
    if not all(isinstance(text, str) for text in where):
        return where  # which is refused as no text
    for text in where:  # so that no bracket of one can close another's
        if not text.strip() or any(
            text[:k].count(")") > text[:k].count("(") for k in range(len(text))
        ):
            with _marking("where"):
                parse(text)
    return " and ".join(f"({text})" for text in where)


def _explain(error: Exception) -> str:
    if isinstance(error, NotDefined):
        return (
            f"{error}. Guard it with `graphical and`, or `graphical(...) and` for another sequence"
        )
    if isinstance(error, ZeroDivisionError):
        return "division by zero. Guard it as in Python, as `d[-1] > 0 and n / d[-1] > 2` does"
    if isinstance(error, IndexError):
        guard = "as `n > 1 and d[1] > 0` guards d[1], or start at a greater length"
        return f"{error}. Guard it as in Python, {guard}"
    return f"{error}. Guard it as in Python, with `and` or with `... if ... else ...`"


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


@lru_cache(maxsize=16)
def _unroll(question: Question, n: int) -> Program:
    unroller = Unroller(n, all_graphical=question.among == "graphical")
    builder, guard = unroller.builder, unroller.everywhere
    matches, keys, extremes = builder.true, [], []
    for part, text in question._parts:
        with _marking(part):
            if part == "where":
                guard = guard.given(matches := unroller.unroll(text, guard, as_truth=True))
            elif part in SIGNS and isinstance(question, RatioQuestion):
                extremes += [
                    (value, 1) for value in unroller.unroll_ratio(text, guard, SIGNS[part])
                ]
            elif part in SIGNS:
                extremes.append(unroller.unroll_extreme(text, guard, SIGNS[part]))
            else:
                keys.append(unroller.unroll(text, guard))
    return builder.finish(n, unroller.errors.raised, matches, keys, extremes)


@contextmanager
def _marking(part: str) -> Iterator[None]:
    try:
        yield
    except BadQuestion as refusal:
        raise refusal.within(part) from None
