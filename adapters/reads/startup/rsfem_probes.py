"""Inside a run's Python: tells the watcher where the user's code asks whether a file exists.

Python has no audit event for that, so the few functions that answer it are wrapped.
"""

from __future__ import annotations

import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from types import FrameType
    from typing import Any

# The functions of os.path and pathlib through which such a question comes.
_ASKING = ("exists", "lexists", "isfile", "isdir", "is_file", "is_dir", "stat")
_MODULES = ("genericpath", "ntpath", "posixpath", "pathlib")
_listeners: list[Callable[[Any, str], None]] = []


class Probe:
    """Stands in for a built-in function: it binds to no class, and is found in `os.supports_fd`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.__wrapped__, self.__name__ = function, function.__name__

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        frame: FrameType | None = sys._getframe().f_back
        while frame and frame.f_code.co_name in _ASKING and _package(frame) in _MODULES:
            frame = frame.f_back
        if frame and arguments and keywords.get("dir_fd") is None:
            for listener in _listeners:
                listener(arguments[0], frame.f_code.co_filename)
        return self.__wrapped__(*arguments, **keywords)

    def __eq__(self, other: object) -> bool:
        return other is self or other is self.__wrapped__

    def __hash__(self) -> int:
        return hash(self.__wrapped__)


def install(listener: Callable[[Any, str], None]) -> None:
    """`listener` is given each path that is asked about, and the file of the code that asks."""
    _listeners.append(listener)
    for module, names in ((os, ("stat", "lstat", "access")), (os.path, _ASKING)):
        for name in names:
            # Those of os.path that are written in Python call os.stat.
            if isinstance(function := getattr(module, name, None), type(len)):
                setattr(module, name, Probe(function))


def _package(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]
