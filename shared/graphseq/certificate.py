"""The certificate's format: JSON Lines, gzipped or not; see docs/certificates.md."""

import gzip
import zlib
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, BinaryIO, Literal

from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from graphseq.boxes import MAX_N
from graphseq.errors import InputError
from graphseq.protocol import Amount, BoxPath, Count, NamedCounts, Text, Word

VERSION = 1
MAX_LINE_BYTES = 65_536
MAX_LINES = 2_000_000

Length = Annotated[int, Field(ge=1, le=MAX_N)]


class Header(BaseModel):
    type: Literal["graphseq-certificate"] = "graphseq-certificate"
    version: int = VERSION
    n: Length
    graphical: Count


class Pc(BaseModel):
    type: Literal["pc"] = "pc"
    number: int
    cpu: Text


class Stage(BaseModel):
    type: Literal["stage"] = "stage"
    n: Length
    zerofree: Count
    kernel: Word
    quorum: int = Field(ge=1)
    distinct_pcs: bool
    audit: bool


class Agreement(BaseModel):
    pc: int
    cpu_seconds: Amount
    version: Word


class Slice(BaseModel):
    type: Literal["slice"] = "slice"
    n: Length
    path: BoxPath
    counters: NamedCounts
    agreed: list[Agreement]


class DeadBox(BaseModel):
    type: Literal["dead"] = "dead"
    n: Length
    path: BoxPath


Record = Header | Pc | Stage | Slice | DeadBox
_RECORD: TypeAdapter[Record] = TypeAdapter(Annotated[Record, Field(discriminator="type")])


def write_records(records: Iterable[Record], file: BinaryIO, compress: bool = True) -> None:
    lines = (record.model_dump_json().encode() + b"\n" for record in records)
    if compress:
        with gzip.GzipFile("", "wb", fileobj=file, mtime=0) as packed:
            packed.writelines(lines)
    else:
        file.writelines(lines)


def read_records(path: Path) -> Iterator[Record]:
    """The records in order. The first is a Header of a version that this code knows."""
    started = False
    for number, line in enumerate(_read_lines(path), 1):
        if number > MAX_LINES:
            raise InputError(f"{path} has over {MAX_LINES:,} lines, which no certificate has")
        if not line.strip():
            continue
        try:
            record = _RECORD.validate_json(line.removeprefix(b"\xef\xbb\xbf"))
        except ValidationError as error:
            first = error.errors()[0]
            cause = f"{'.'.join(map(str, first['loc']))} {first['msg']}".strip()
            what = f"line {number} is damaged: {cause}" if started else "not a certificate"
            raise InputError(f"{path}: {what}") from None
        if isinstance(record, Header) == started:
            raise InputError(f"{path}: line {number}: a certificate has one header, at its start")
        if isinstance(record, Header) and record.version != VERSION:
            raise InputError(f"{path} has format version {record.version}; upgrade graphseq")
        started = True
        yield record
    if not started:
        raise InputError(f"{path} is empty")


def _read_lines(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        source = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
        try:
            yield from iter(partial(source.readline, MAX_LINE_BYTES), b"")
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(f"{path} is cut short or damaged: {error}") from None
