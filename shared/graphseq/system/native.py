"""Say what is wrong when a library of machine code, or an optional one, does not load."""

import sys
from importlib import import_module
from types import ModuleType

from graphseq.errors import GraphseqError

RUNTIME_ADVICE = (
    "numba needs the Microsoft Visual C++ Redistributable: "
    "install vc_redist.x64.exe, version 2015-2022 or later"
)


class MissingExtra(GraphseqError, ImportError):
    exit_code = 2


def import_compiled(module: str) -> ModuleType:
    """Import a module that needs numba."""
    try:
        return import_module(module)
    except (ImportError, OSError) as error:
        advice = RUNTIME_ADVICE if sys.platform == "win32" else "reinstall graphseq"
        cause = str(error).strip().partition("\n")[0]
        raise GraphseqError(f"numba does not load ({cause}); {advice}") from error


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a package that only one of graphseq's extras installs."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtra(
            f"this needs {module}, which does not load ({error}); install graphseq with its "
            f'extra, as `pip install ".[{extra}]"` does in a clone'
        ) from None
