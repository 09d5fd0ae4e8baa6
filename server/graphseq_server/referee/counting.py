"""The referee's process. It reads dockets from stdin, and writes rulings to stdout, as JSON lines.

Each docket replaces the last. The process always counts the first case of the docket, and keeps
what it has counted of the others. It ends with its stdin, and so with its server.
"""

import json
import os
import queue
import signal
import sys
import threading
import time
from dataclasses import dataclass
from typing import BinaryIO

import psutil

from graphseq.censuses.engine.kernel import CensusKernel
from graphseq.counting.boxes import Box
from graphseq.counting.kernels import PieceCounter
from graphseq.counting.pieces import PieceQueue
from graphseq.fleet import protocol
from graphseq_server.children import take_stdin

Docket = dict[protocol.Slice, protocol.Question]


@dataclass
class _Count:
    pieces: PieceQueue
    count_piece: PieceCounter
    cpu_seconds: float = 0

    @classmethod
    def begin(cls, slice: protocol.Slice, question: protocol.Question) -> "_Count":
        kernel = CensusKernel.of(question.parse())
        if kernel.name != slice.kernel:
            sys.exit("graphseq has been upgraded under the running server; start it again")
        return cls(PieceQueue(kernel, [Box.at(slice.n, slice.path)]), kernel.load_for_pieces())

    def advance(self) -> None:
        started = time.thread_time()
        if piece := self.pieces.take():
            self.pieces.finish(piece, *self.count_piece(piece))
        self.cpu_seconds += time.thread_time() - started


def _read_dockets(pipe: BinaryIO, dockets: "queue.Queue[Docket]") -> None:
    try:
        for line in pipe:
            cases = json.loads(line)
            dockets.put({protocol.Slice(**s): protocol.Question(**q) for s, q in cases})
    finally:
        os._exit(0)  # the main thread may be inside compiled code


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a terminal's Ctrl-C is for the server
    if sys.platform == "win32":
        psutil.Process().nice(psutil.IDLE_PRIORITY_CLASS)
    else:
        os.nice(19)
    dockets, docket = queue.Queue[Docket](), Docket()
    threading.Thread(target=_read_dockets, args=[take_stdin(), dockets], daemon=True).start()
    counts: dict[protocol.Slice, _Count] = {}
    while True:
        while not docket or not dockets.empty():
            docket = dockets.get()
            counts = {slice: count for slice, count in counts.items() if slice in docket}
        slice = next(iter(docket))
        if slice not in counts:
            counts[slice] = _Count.begin(slice, docket[slice])
        (count := counts[slice]).advance()
        if count.pieces.is_finished:
            ruling = slice.model_dump(), count.pieces.counters, count.cpu_seconds
            print(json.dumps(ruling), flush=True)
            del docket[slice]


if __name__ == "__main__":
    try:
        main()
    except BaseException as error:  # its last line on stderr is what the admin is told
        print(str(error) or repr(error), file=sys.stderr, flush=True)
        os._exit(1)
