"""How the kernels are compiled and kept on disk."""

import contextlib
import functools
import hashlib
import importlib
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


def _loading_lightly(dispatcher: Any) -> Any:
    """numba imports its whole compiler before it reads its cache, a fifth of a short run.

    Cached code needs only the runtime. This leans on numba's private names, so without them the
    dispatcher stays as it is.
    """
    with contextlib.suppress(AttributeError, ImportError):
        runtime = importlib.import_module("numba.core.runtime").rtsys
        cache = dispatcher._cache
        start, guard, load = (
            runtime.initialize,
            cache._guard_against_spurious_io_errors,
            cache._load_overload,
        )

        def load_overload(signature: Any, context: Any) -> Any:
            start(context)
            with guard():
                return load(signature, context)

        cache.load_overload = load_overload
    return dispatcher


def kernel(function: F) -> F:
    """Compile a function that Python calls, and cache it on disk."""
    # numba would miss a change in a callee's file; the digest in the name makes it recompile.
    function.__qualname__ += "_" + _source_digest()
    try:
        return cast(F, _loading_lightly(_compile(cache=True)(function)))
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
