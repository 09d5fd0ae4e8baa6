"""Compile with numba, using its disk cache only when the cache is provably intact.

numba runs whatever machine code it finds in the cache, and notices edits only in the file
of the compiled function. A seal over the cache files and this package's source covers both.
"""

import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

log = logging.getLogger(__name__)


def compiled(signature: str) -> Callable[[Function], Function]:
    """Decorator: compile now, for this signature alone, to run without the GIL."""

    def compile_function(function: Function) -> Function:
        try:
            return cast(Function, _compile_with_cache(function, signature))
        except Exception as error:  # numba raises many kinds for an unusable cache
            log.info("compiling without numba's cache: %s", error)
            return cast(Function, numba.njit(signature, nogil=True)(function))

    return compile_function


def _compile_with_cache(function: Callable[..., Any], signature: str) -> Any:
    dispatcher: Any = numba.njit(nogil=True, cache=True)(function)
    folder = Path(dispatcher.stats.cache_path)
    stem = f"{Path(function.__code__.co_filename).stem}.{function.__name__}"
    seal = folder / f"{stem}.seal"

    def cache_files() -> list[Path]:
        return sorted(folder.glob(f"{stem}-*.nb[ic]"))

    if not seal.exists() or seal.read_bytes() != _digest(cache_files()):
        for path in cache_files():
            path.unlink(missing_ok=True)
    dispatcher.compile(signature)
    dispatcher.disable_compile()
    if dispatcher.stats.cache_misses:
        seal.write_bytes(_digest(cache_files()))
    return dispatcher


def _digest(cache_files: list[Path]) -> bytes:
    digest = hashlib.sha256()
    for path in [*sorted(Path(__file__).parents[1].rglob("*.py")), *cache_files]:
        digest.update(path.read_bytes())
    return digest.digest()
