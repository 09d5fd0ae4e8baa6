"""Generated inputs, read by the last release and by the work tree.

What the release read rightly must read the same, and nothing may be newly misread.
"""

import io
import json
import subprocess
import sys
from collections import Counter
from random import Random

import numpy as np
import pandas

from benchmarks.harness import scratch_folder
from tests.shared.reading.test_reading import PIECES, write_tables
from tests.shared.reading.test_showing import print_in_every_style
from tests.support.installs import RELEASES, install_release

READ = """
import json, sys
from graphseq.errors import InputError
from graphseq.reading import Layout, parse_sequences
for text, flags, _ in map(json.loads, sys.stdin):
    try:
        print([sequence.degrees for sequence in parse_sequences(text, Layout(**flags))[0]])
    except InputError as error:
        print(json.dumps(str(error)))
"""
COMMENTS = ["", "# degrees\n", "# my graph\n", "# degree of each vertex\n", "# one two three\n"]
COMMENTS += ["% degree sequences on n vertices\n", "Exercises\n", "# made 4 May\n# by hand\n"]
LINES = ["{s}", "{c}", "[{c}]", "({c})", "{i}. {c}", "{i}) {s}", "{i}: {s}", "G{i} = [{c}]"]
LINES += ["{i}. ${c}$", "{i}. \\({c}\\)", "- {c}", "c({c})"]
VERTICES = ["{d}", "{i}: {d}", "v{i}: {d}", "d{i} = {d}", "Vertex {i}: {d}", "{i}. {d}", "{j}: {d}"]


def draw_degrees(random, size):
    if random.random() < 0.3:
        return [random.randrange(random.choice([3, size, 900])) for _ in range(size)]
    share = random.random()
    edges = [(u, v) for u in range(size) for v in range(u) if random.random() < share]
    ends = Counter(vertex for edge in edges for vertex in edge)
    return [ends[vertex] for vertex in range(size)]


def write_histograms(degrees):
    rows = sorted(Counter(degrees).items())
    for delimiter in ", \t":
        for names in ("", "degree count", "k freq", "count degree", "members degree", "count k"):
            is_turned = names.startswith(("count", "members"))
            cells = [row[::-1] if is_turned else row for row in rows]
            for marker, fmt in (("", "%d"), ("# ", "%d"), ("#", "%d"), ("# ", "%.18e")):
                header = names.replace(" ", delimiter)
                np.savetxt(text := io.StringIO(), cells, fmt, delimiter, "\n", header, "", marker)
                yield text.getvalue()
    for line in ("{}: {}", "Degree {}: {}", "deg {}: {} nodes"):
        yield "\n".join(line.format(*row) for row in rows)
    yield from (repr(rows), repr(dict(rows)), repr(Counter(degrees)))
    yield pandas.Series(degrees, name="degree").value_counts().sort_index().to_csv()


def generate(random):
    """Yields a text, its flags, and the sequences that it means."""
    size = random.choice([3, 4, 5, 8, 30])
    several = [draw_degrees(random, size) for _ in range(random.choice([1, 3]))]
    degrees, title = several[0], random.choice(COMMENTS)
    for line in LINES:
        spelt = [(" ".join(map(str, d)), ", ".join(map(str, d))) for d in several]
        lines = [line.format(i=i, s=s, c=c) for i, (s, c) in enumerate(spelt, 1)]
        yield title + "\n".join(lines), {}, several
    for line in VERTICES:
        lines = [line.format(i=i, j=3 * i, d=d) for i, d in enumerate(degrees, 1)]
        yield title + "\n".join(lines), {}, [degrees]
    labels = ["".join(random.choices(PIECES, k=random.randrange(4))) for _ in degrees]
    for text, column in write_tables(labels, degrees, random):
        yield text, {"column": column}, [degrees]
    frame = pandas.DataFrame({"name": [f"v {i}" for i in range(size)], "degree": degrees})
    for _, text in print_in_every_style(frame):
        yield text, {"column": random.choice(["degree", "2"])}, [degrees]
    for text in write_histograms(degrees):
        yield text, random.choice([{}, {"counts": True}]), [sorted(degrees)]


def read_all(python, cases):
    lines = "\n".join(map(json.dumps, cases))
    printed = subprocess.check_output([python, "-I", "-c", READ], input=lines, text=True)
    return [json.loads(line) for line in printed.splitlines()]


def judge(outcome, meant):
    if isinstance(outcome, str):
        return "refused"
    return "right" if [*map(sorted, outcome)] == [*map(sorted, meant)] else "misread"


if __name__ == "__main__":
    cases = [case for seed in range(120) for case in generate(Random(seed))]
    with scratch_folder() as folder:
        before = read_all(install_release(max(RELEASES), folder) / "python", cases)
    changes = Counter()
    for case, old, new in zip(cases, before, read_all(sys.executable, cases), strict=True):
        then, now = judge(old, case[2]), judge(new, case[2])
        changes[then, now] += 1
        if then != now and (then == "right" or now == "misread"):
            print(f"{then}, now {now}: {case[0][:80]!r} {case[1]}: {str(new)[:100]}")
    for (then, now), count in sorted(changes.items()):
        print(f"{count:6,} {then} in {max(RELEASES)}, and {now} now")
