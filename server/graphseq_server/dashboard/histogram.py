"""A census's classes as bars, on an axis that gives every value the same room."""

from math import gcd

from pydantic import BaseModel

from graphseq.censuses.questions.rows import Row
from graphseq.fleet.protocol import Count

MAX_BARS = 120


class Bar(BaseModel):
    first: str
    last: str
    count: Count


def make_histogram(rows: list[Row]) -> list[Bar]:
    """By the first key. Where it has too many values, a bar sums a range of them."""
    if not (values := [row["by"][0] for row in rows if row["by"]]):
        return []
    low, high = min(values), max(values)
    width = -(-(high - low + 1) // MAX_BARS)
    if width > 1:
        # With only even values, say, bars of an odd width would zigzag.
        step = gcd(*(value - low for value in values))
        width = -(-width // step) * step
    counts = [0] * ((high - low) // width + 1)
    for value, row in zip(values, rows, strict=True):
        counts[(value - low) // width] += row["count"]
    return [
        Bar(first=str(first), last=str(min(first + width - 1, high)), count=count)
        for first, count in zip(range(low, high + 1, width), counts, strict=True)
    ]
