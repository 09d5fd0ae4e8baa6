"""Print a census on a terminal or into a file, a length at a time."""

import sys
from collections.abc import Iterator
from typing import Literal

from graphseq.censuses.lengths import Length
from graphseq.censuses.questions import Question, rows
from graphseq.errors import InputError
from graphseq.paper.closed_forms import count_even
from graphseq.system.console import print_exactly, tell

Format = Literal["text", "csv", "json", "bfile"]

_BAR_WIDTH = 20
_HEADING_WIDTH = 24


def check_format(question: Question, format: Format, total: bool, header: bool) -> None:
    if format == "bfile":
        rows.check_bfile(question, total)
    if header and format not in ("bfile", "csv"):
        raise InputError("--header goes with --format bfile or csv")


class CensusPrinter:
    """Prints each length as it is added. Call `finish` at the end, which closes a JSON list."""

    def __init__(
        self,
        question: Question,
        lengths: range,
        format: Format,
        note: str = "",
        total: bool = False,
        header: bool = False,
    ) -> None:
        check_format(question, format, total, header)
        self._total, self._header = total, header
        self._held: list[Length] = []
        """The lengths that wait to be added up, or for a header to say what counted them."""
        self._question, self._lengths, self._format = question, lengths, format
        self._most = count_even(lengths[-1]) * (1 + total)
        self._note, self._last = note, 0
        self._has_begun = self._has_rows = self._has_matches = False

    def add(self, length: Length) -> None:
        if self._total or self._header:
            self._held.append(length)
        else:
            self._print(length)

    def _print(self, length: Length) -> None:
        if self._format == "text":
            print(*self._list_lines(length), sep="\n", end="\n" * bool(length.rows), flush=True)
        elif self._format == "csv":
            header = "" if self._has_begun else rows.format_csv_header(self._question, self._note)
            print_exactly(header + rows.format_csv(length.rows, self._note))
        elif self._format == "bfile":
            print_exactly(rows.format_bfile(length.rows, "" if self._has_begun else self._note))
        elif length.rows:
            lines = ",\n".join(rows.format_json(row, self._note) for row in length.rows)
            print_exactly((",\n" if self._has_rows else "[\n") + lines)
        self._has_begun, self._last = True, length.n
        self._has_rows |= bool(length.rows)
        self._has_matches |= any(row["count"] for row in length.rows)

    def finish(self, method: str = "") -> None:
        """`method` is a sentence for the header."""
        if self._held:
            self._print_held(method)
        if self._format == "json":
            print_exactly("\n]\n" if self._has_rows else "[]\n")
        if self._format == "text" and self._note:
            print(self._note)
        if self._format == "text" and self._has_begun and not self._has_matches:
            first, last = self._lengths[0], self._last
            span = f"{first} to {last}" if first < last else first
            where = " ".join((self._question.where or "").split())
            print(f"No {self._question.among} sequence of length {span} matches {where}.")

    def _print_held(self, method: str) -> None:
        done = range(self._held[0].n, self._held[-1].n + 1)
        if self._header:
            print_exactly(rows.format_header(self._question, done, self._total, method))
        if not self._total:
            for length in self._held:
                self._print(length)
            return
        table = [row for length in self._held for row in length.rows]
        self._print(Length(done[-1], rows.add_lengths(table), sum(k.sequences for k in self._held)))
        if warning := rows.warn_of_open_totals(table, done[-1]):
            tell(f"Warning: {warning}")

    def _list_lines(self, length: Length) -> Iterator[str]:
        by = [" ".join(text.split()) for text in self._question.by]
        keys = [text if len(text) <= _HEADING_WIDTH else f"by {i}" for i, text in enumerate(by, 1)]
        widths = [
            2 if not self._total and self._lengths[-1] < 100 else 3,
            *(
                max(len(str(v)) for v in (key, *(row["by"][i] for row in length.rows)))
                for i, key in enumerate(keys)
            ),
            max(len(f"{self._most:,}"), 5),
            8,
        ]

        # An extreme takes the example's place, with its witness.
        ends = [rows.list_last_cells(row)[bool(self._question.extremes) :] for row in length.rows]
        last = [word for which in self._question.extremes for word in (which, "at")] or ["example"]
        last_widths = [max(map(len, column)) for column in zip(last, *ends, strict=True)]
        last_widths[:-1] = [
            max(width, 2 * self._lengths[-1] if index % 2 else 6)
            for index, width in enumerate(last_widths[:-1])
        ]

        def line(cells: list[object], bar: str, texts: list[str]) -> str:
            aligned = [f"{cell:>{width}}" for cell, width in zip(cells, widths, strict=True)]
            texts = [f"{t or 'none':<{width}}" for t, width in zip(texts, last_widths, strict=True)]
            return "  ".join([*aligned, *[f"{bar:<{_BAR_WIDTH}}"] * has_bars, *texts]).rstrip()

        has_bars = bool(by) and not self._question.extremes
        if length.rows and not self._has_rows:
            yield line(["n", *keys, "count", "share"], "", last)
        elif length.rows and by:
            yield ""
        largest = max((row["count"] for row in length.rows), default=0)
        for row, texts in zip(length.rows, ends, strict=True):
            cells: list[object] = [
                row["n"] or "all",
                *row["by"],
                f"{row['count']:,}",
                _format_share(row["count"], length.sequences),
            ]
            yield line(cells, _draw_bar(row["count"], largest), texts)


def _format_share(count: int, total: int) -> str:
    """Format a share as a percentage that is never rounded to 0% or 100%."""
    if count in (0, total):
        return f"{100 * count // total}%"
    share = 100 * count / total
    return "<0.01%" if share < 0.01 else ">99.99%" if share > 99.99 else f"{share:.2f}%"


def _draw_bar(count: int, largest: int) -> str:
    full, sliver = "\u2588\u258f" if "utf" in (sys.stdout.encoding or "").lower() else "#|"
    return full * round(_BAR_WIDTH * count / max(largest, 1)) or sliver
