"""What the server's child processes share."""

import os
import sys
from typing import BinaryIO


def take_stdin() -> BinaryIO:
    """Move the pipe from the server off stdin, so that a thread can wait on it.

    On Windows, loading a library looks at stdin, and hangs while another thread is reading it.
    """
    pipe = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
    with open(os.devnull) as nothing:
        os.dup2(nothing.fileno(), sys.stdin.fileno())
    return pipe
