"""A table that is drawn with rules and bars, as the plain table that it shows."""

import re
from collections.abc import Iterator

from graphseq.errors import InputError
from graphseq.reading.entries import FOOTER, clean_cell, looks_numeric, refuse_if_cut
from graphseq.reading.layout import DEGREE_HEADING, Notes
from graphseq.reading.source import Text

_BARS = "|\u2502\u2503\u2506\u2507\u250a\u250b\u2551"
_BAR = re.compile(rf"(?<!\\)[{_BARS}]|(?<!\\)&(?=.*\\\\\s*$)|\\\\\s*$")  # LaTeX's are & and \\
_RULE = re.compile(
    rf"(?=(?:.*?[-=_]){{2}})[-=_+:|\s]+|(?=.*[^{_BARS}\s])[\u2500-\u257f\s]+"
    r"|\s*\\(?:hline|\w+rule|endhead|(?:begin|end)\{\w*tab.*)\s*"
)


def undraw(text: Text, notes: Notes) -> tuple[Text, int]:
    """The text without rules and with tabs for bars; and the number of columns between bars."""
    lines = {n: s for n, s in enumerate(text.sample, text.first_number) if s.strip()}
    rules = [n for n, s in lines.items() if len(s) < 10_000 and _RULE.fullmatch(s)]
    if not rules and not all(s[0] == s.rstrip()[-1] == "|" for s in lines.values()):
        return text, 0
    rows = {n: _split(s) for n, s in lines.items() if n not in rules and _BAR.search(s)}
    if not rows or (rules and not any(n - 1 in rows or n + 1 in rows for n in rules)):
        return text.rewrite(_drop_rules(text)), 0
    left, right = (not any(cells[end] for cells in rows.values()) for end in (0, -1))
    top = min(rows)
    # Some print each column's type under its heading, above the rule.
    types = [n for n in rows if top < n < next((rule for rule in rules if rule > top), 0)]
    types *= not any(looks_numeric(cell) for n in types for cell in rows[n])
    is_spaced = any("  " in heading for heading in rows[top])  # bars part only some columns

    def rewrite(number: int, line: str) -> str:
        cells, words = _split(line), _BAR.sub(" ", line).strip()
        refuse_if_cut(words * (len(cells) < len(rows[top])), number)
        if not line.strip() or _RULE.fullmatch(line) or FOOTER.fullmatch(words) or number in types:
            return "\n"
        if len(cells) == 1 and (number < top or re.match(r"\W*[^\W\d]", line)):
            notes.headings.append(number)
            return "\n"
        quoted = ('"{}"'.format(c.replace('"', '""')) for c in cells[left : len(cells) - right])
        return (words if is_spaced else "\t".join(quoted)) + "\n"

    plain = text.rewrite(rewrite(*pair) for pair in enumerate(text.lines(), text.first_number))
    return plain, 0 if is_spaced else len(rows[top]) - left - right


def settle_column(text: Text, column: str | None, width: int, notes: Notes) -> str | None:
    """Release 1.1.0 counted the margin as a column. Its numbers hold where ours find no degrees."""
    if column is None or column not in map(str, range(2, width + 2)):
        return column
    rows, place = [list(map(clean_cell, s.split("\t"))) for s in text.sample], int(column)
    before, at = ([c for row in rows for c in row[i : i + 1]] for i in (place - 2, place - 1))
    others = (cell for row in rows for cell in row if cell not in before)
    is_elsewhere = bool(at) and any(map(DEGREE_HEADING.fullmatch, others))
    if any(map(looks_numeric, at)) or not any(map(looks_numeric, before)) or is_elsewhere:
        return column
    notes.remarks.add(f"Column {place} has no numbers, so the margin was counted as a column.")
    return str(place - 1)


def _split(line: str) -> list[str]:
    single = line.replace("||", "|") if line.startswith("||") else line
    return [cell.strip() for cell in _BAR.split(single)]


def _drop_rules(text: Text) -> Iterator[str]:
    """With no bars, a rule among the numbers may part two tables, or stand above a total."""
    has_begun, closed_at = False, 0
    for number, line in enumerate(text.lines(), text.first_number):
        if _RULE.fullmatch(line):
            closed_at, line = number * has_begun, "\n"
        elif FOOTER.fullmatch(line.strip()) and not line.rstrip().startswith(("Name", "dtype")):
            line = "\n"
        elif looks_numeric("".join(line.split()[-1:])):
            if closed_at:
                raise InputError(f"line {closed_at} is a rule between numbers; keep one table")
            has_begun = number > text.first_number or len(line.split()) == 1
        yield line
