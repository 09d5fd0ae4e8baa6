"""What the server's child processes share."""

import os
import sys
from pathlib import Path
from typing import BinaryIO


def take_stdin() -> BinaryIO:
    """Move the pipe from the server off stdin, so that a thread can wait on it.

    On Windows, loading a library looks at stdin, and hangs while another thread is reading it.
    """
    pipe = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
    with Path(os.devnull).open() as nothing:
        os.dup2(nothing.fileno(), sys.stdin.fileno())
    return pipe
