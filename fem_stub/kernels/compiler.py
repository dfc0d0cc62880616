"""How the kernels are compiled and kept on disk."""

import functools
import hashlib
import warnings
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
    except RuntimeError as error:  # without a cache, each process compiles for itself
        if "no locator available" not in str(error):  # numba's words for no writable folder
            warnings.warn(f"The solver's kernels cannot be cached: {error}", stacklevel=1)
        return cast(F, _compile()(function))


def inner(function: F) -> F:
    """Compile a function that only kernels call."""
    return cast(F, _compile(no_cpython_wrapper=True, forceinline=True)(function))


def cold(function: F) -> F:
    """Like `inner`, for a seldom-taken path that is not worth copying into its callers."""
    return cast(F, _compile(no_cpython_wrapper=True)(function))
