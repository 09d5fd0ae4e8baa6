"""The failures that end a worker, each with its exit code, and those that do not."""

from pathlib import Path

from graphseq.errors import GraphseqError


class WrongToken(GraphseqError):
    exit_code = 3


class Banned(GraphseqError):
    exit_code = 4


class WrongVersion(GraphseqError):
    exit_code = 5


class SelfTestFailed(GraphseqError):
    exit_code = 6


class AlreadyRunning(GraphseqError):
    exit_code = 7


class PassingFault(GraphseqError):
    """Worth trying again, as when the server was not reached or did not answer as itself."""

    status = 0
    """Of the HTTP reply, if there was one."""

    def __init__(self, cause: str, retry_after: float = 0, remedy: str = "") -> None:
        super().__init__(cause)
        self.retry_after, self.remedy = retry_after, remedy


class Unreadable(PassingFault):
    """The system would not read a state file, which says nothing against the file."""

    def __init__(self, path: Path, error: OSError) -> None:
        super().__init__(f"cannot read {path} just now: {error.strerror}")
