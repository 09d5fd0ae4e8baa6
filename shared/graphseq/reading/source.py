"""Bytes as lines of text, in any encoding that editors save, a piece at a time."""

import io
from collections.abc import Iterator
from itertools import chain, islice
from typing import BinaryIO, NamedTuple

from graphseq.errors import InputError
from graphseq.system.text import decode_chunks, detect_encoding

MAX_BYTES = 64 * 2**20  # of one line
_CHUNK = 2**18
_SAMPLE_LINES, _SAMPLE_SIZE = 200, 2**20
_ARCHIVES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"\x93NUMPY", b"PAR1", b"MATLAB 5")


class Text(NamedTuple):
    first_number: int
    sample: list[str]
    """The opening lines, with their ends, from which the format is settled."""
    rest: Iterator[str]
    is_longer: bool
    """Than its sample."""

    def lines(self) -> Iterator[str]:
        return chain(self.sample, self.rest)

    def rewrite(self, lines: Iterator[str]) -> "Text":
        return take_sample(lines, self.first_number)


def open_text(file: BinaryIO, skip_lines: int, opening: bytes = b"") -> Text:
    """`opening` is what has been read from the file already."""
    held = io.BytesIO(opening := opening or file.read(_CHUNK))
    if opening.startswith(_ARCHIVES):
        raise InputError("this is a workbook or an archive; save it as CSV or plain text")
    chunks = iter(lambda: held.read(_CHUNK) or file.read(_CHUNK), b"")
    lines = chain.from_iterable(_split_lines(decode_chunks(chunks, detect_encoding(opening))))
    return take_sample(islice(lines, min(skip_lines, 2**31), None), skip_lines + 1)


def take_sample(lines: Iterator[str], first_number: int) -> Text:
    sample, size = [], 0
    for line in islice(lines, _SAMPLE_LINES):
        sample.append(line)
        if (size := size + len(line)) > _SAMPLE_SIZE and len(sample) > 2:
            break
    following = list(islice(lines, 1))
    return Text(first_number, sample, chain(following, lines), bool(following))


def read_text(file: BinaryIO) -> str:
    return "".join(open_text(file, 0).lines())


def _split_lines(chunks: Iterator[str]) -> Iterator[list[str]]:
    unfinished: list[str] = []
    for chunk in chunks:
        chunk = chunk.replace("\x1a", "").replace("\ufeff", "").replace("\u200b", "")
        # A last "\r" waits, since its "\n" may be in the next chunk.
        end = max(chunk.rfind("\n"), chunk.rfind("\r", 0, -1)) + 1
        if end:
            yield io.StringIO("".join([*unfinished, chunk[:end]]), newline="").readlines()
            unfinished.clear()
        unfinished.append(chunk[end:])
        if sum(map(len, unfinished)) > MAX_BYTES:
            raise InputError(f"a line is over the limit of {MAX_BYTES >> 20} MB")
    yield io.StringIO("".join(unfinished), newline="").readlines()
