"""Parse what a language prints between brackets into a tree, over however many lines."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from graphseq.errors import InputError
from graphseq.reading.degrees import NotANumber, missing_entry
from graphseq.reading.layout import MAX_DEGREES, Layout
from graphseq.reading.notation import tidy

WRAPPER = (
    r"(?:(?:np|numpy|torch)\.)?(?:array|matrix|tensor|vector|c|list|tuple|dict|dict_values"
    r"|dict_items|Counter|OrderedDict|\w*DegreeView)"
)
NAME = r"""(?:Out\[[0-9]+\] ?[:=]|["']?\\?[^\W\d][\w.{} ]{0,60}["']?(?:\(\w+\))? ?(?:<-|:?=|:))"""
_STRING = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_TOKEN = re.compile(
    rf"""\s*(?:(?P<whole>[0-9]{{1,9}})L?(?=[\s,;:\])}}]|$)|(?P<mark>[,;:]|=>|=|->)
    |(?P<open>(?:{WRAPPER}(?=\())?[\[({{])|(?P<close>[\])}}])|(?P<string>{_STRING})
    |(?:np|numpy)\.\w+\((?P<scalar>{_STRING}|[^()]*)\)
    |(?P<skip>dtype=[\w.]+|shape=\([0-9, ]*\)|\#.*|//.*|%.*)
    |(?P<word>[^\s,;:=\[\](){{}}]+\(?|\S))""",
    re.VERBOSE,
)
_MAX_DEPTH = 20
_MAX_ITEMS = 3 * MAX_DEGREES + 10  # a pair is three


class NeverClosed(InputError):
    pass


class Atom(NamedTuple):
    """Anything but a plain whole number."""

    text: str
    line: int


@dataclass(slots=True, repr=False)
class Group:
    """`keys` has one for each item if it is a dict. `cuts` are the places of its semicolons."""

    opener: str
    line: int
    items: list["Item"] = field(default_factory=list)
    keys: list["Item"] | None = None
    cuts: list[int] | None = None


Item = int | Atom | Group


def parse_brackets(
    number: int, line: str, more: Iterator[tuple[int, str]], layout: Layout
) -> list[Group]:
    """The groups that begin on this line. It takes lines from `more` until they are closed."""
    stack, size = [Group("", number)], 0
    while True:
        after_comma = False
        if not re.search(_STRING, line):  # quoted labels are opaque
            line = tidy(line, number, layout.thousands)
        for token in _TOKEN.finditer(line if stack[1:] else re.sub(rf"^\s*{NAME}", "", line)):
            kind, group = token.lastgroup, stack[-1]
            text = token[kind or 0]
            if kind == "mark":
                if after_comma and text == "," and len(stack) > 1:
                    raise missing_entry(number, len(group.items) + 1)
                _note_mark(group, text, number)
            elif kind == "open":
                if len(stack) > _MAX_DEPTH:
                    raise InputError(f"line {number}: the brackets nest too deep")
                group.items.append(inner := Group(text, number))
                stack.append(inner)
            elif kind == "close":
                if len(stack) == 1:
                    raise InputError(f"line {number}: a bracket closes that never opened")
                stack.pop()
            elif kind != "skip" and len(stack) > 1 and not text.endswith("("):
                group.items.append(_make_item(kind, text, number))
            elif kind != "skip" and text not in (".", "'"):  # a full stop, or MATLAB's transpose
                raise NotANumber(f"line {number}: {text[:30]!r} is not part of a sequence")
            after_comma, size = text == ",", size + (kind not in ("mark", "close"))
            if size > _MAX_ITEMS:
                raise InputError(
                    f"line {number}: one bracket holds over the limit of {MAX_DEGREES:,} degrees; "
                    "if they are several sequences, put each on a line of its own"
                )
        if len(stack) == 1:
            return [item for item in stack[0].items if isinstance(item, Group)]
        number, line = next(more, (0, ""))
        if not number:
            raise NeverClosed("a bracket is never closed; is the input cut short?")


def _note_mark(group: Group, mark: str, number: int) -> None:
    if mark == ";":
        group.cuts = group.cuts or []
        group.cuts.append(len(group.items))
    elif mark != ",":
        group.keys = group.keys or []
        is_dict = group.opener == "{" or (mark != ":" and group.opener)
        if not is_dict or len(group.items) != len(group.keys) + 1:
            cause = f"line {number}: {mark!r} is not part of a sequence"
            raise InputError(f"{cause}; write out each degree")
        group.keys.append(group.items.pop())


def _make_item(kind: str | None, text: str, number: int) -> Item:
    if kind == "whole" and text != "000":
        return int(text)
    return Atom(text[1:-1] if text[:1] in "'\"" and len(text) > 1 else text, number)
