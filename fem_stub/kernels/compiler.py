"""How the kernels are compiled and kept on disk."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, but NaN and infinity keep their meaning.
_compile: Any = functools.partial(
    cast(Any, numba.njit),
    error_model="numpy",
    fastmath={"contract", "reassoc", "arcp", "nsz"},
    no_cfunc_wrapper=True,
)


@functools.cache
def _source_digest() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:8]


def kernel(function: F) -> F:
    """Compile a function that Python calls, and cache it on disk."""
    # numba would miss a change in a callee's file; the digest in the name makes it recompile.
    function.__qualname__ += "_" + _source_digest()
    try:
        return cast(F, _compile(cache=True)(function))
    except RuntimeError:  # no folder is writable, so each process compiles for itself
        return cast(F, _compile()(function))


def inner(function: F) -> F:
    """Compile a function that only kernels call."""
    return cast(F, _compile(no_cpython_wrapper=True, forceinline=True)(function))


def cold(function: F) -> F:
    """Like `inner`, for a seldom-taken path that is not worth copying into its callers."""
    return cast(F, _compile(no_cpython_wrapper=True)(function))
