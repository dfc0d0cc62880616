"""Inside a run's Python: an audit hook that logs what is read, written, listed and started.

It runs in any Python from 3.8, with or without rsfem, and imports little: what it imports, a module
of the user's could no longer replace. `events.py` reads the log.
"""

from __future__ import annotations

import _thread
import atexit
import hashlib
import os
import stat
import sys
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from types import CodeType, FrameType
    from typing import Any

LOG_VARIABLE = "RSFEM_READS"  # the folder of the logs
FOLDER_VARIABLE = "RSFEM_RUN_FOLDER"
MARK_VARIABLE = "RSFEM_RUN"
ABSENT = "absent"
MAX_HASHED = 16_000_000  # bytes; rsfem hashes a larger file once, and knows it by its stamp
END = "\0\1\0"  # of a record, whose fields are parted by NULs
SITES = ("site-packages", "dist-packages")
METADATA = (".dist-info", ".egg-info")
HOME = os.path.dirname(os.path.abspath(__file__))

_ROOT = os.path.dirname(os.path.dirname(os.path.dirname(HOME)))
_RSFEM = tuple(
    os.path.join(root, package, "")
    for root in (_ROOT, os.path.realpath(_ROOT))
    for package in ("rsfem", "adapters", "orchestrator", "fem_stub")
)
_STANDARD = (
    os.path.join(os.path.dirname(os.__file__), ""),
    os.path.join(sys.base_prefix, "DLLs", ""),
)
_EMBEDDED = (".zip", ".pyd", ".dll")  # beside python.exe, where Python is part of another program
_SYSTEM_CODE = (
    "/usr/lib",
    "/lib",
    *(os.path.join(os.path.realpath(sys.base_prefix), x, "") for x in ("bin", "lib")),
)
_DEVICES = ("/proc/", "/dev/", "/sys/", "\\\\.\\")
_OLDEST = (3, 8)  # whose pathlib does not tell its patterns
_BEFORE_ROOT_DIR = (3, 9)  # the last Python whose glob takes no folder
_watchers: list[Watcher] = []


def stamp(status: os.stat_result) -> str:
    """Changes with every write to a file."""
    return f"{status.st_mtime_ns} {status.st_size} {status.st_ctime_ns}"


def escape(path: str) -> str:
    """The glob pattern that matches just this path."""
    return "".join(f"[{x}]" if x in "*?[" else x for x in path)


def leading(search_path: str | None) -> str:
    """A value for PYTHONPATH with this folder in front."""
    return os.pathsep.join([HOME, *(x for x in [search_path] if x)])


def install() -> None:
    if LOG_VARIABLE in os.environ and MARK_VARIABLE in os.environ:
        _watchers.append(Watcher())
        sys.addaudithook(_watchers[0].hear)
        __import__("rsfem_probes").install(_watchers[0].hear_test)
        atexit.register(finish)


def begin(folder: str) -> None:
    """Call it where one process serves many runs, at the start of each."""
    os.environ[FOLDER_VARIABLE] = folder


def finish() -> None:
    """Call it at the end of a run."""
    for watcher in _watchers:
        watcher.finish()


class Watcher:
    def __init__(self) -> None:
        self._variables = {name: os.environ[name] for name in (LOG_VARIABLE, MARK_VARIABLE)}
        self._busy: set[int] = set()  # threads whose events are the watcher's own doing
        self._seen: set[tuple[str, ...]] = set()
        self._loaded_code = False
        self._handlers: dict[str, Callable[..., None]] = {
            "open": self._open,
            "import": self._import,
            "ctypes.dlopen": self._load,
            "sqlite3.connect": self._connect,
            "os.listdir": self._list,
            "os.scandir": self._list,
            "glob.glob/2" if sys.version_info[:2] > _BEFORE_ROOT_DIR else "glob.glob": self._glob,
            "pathlib.Path.glob": lambda folder, pattern: self._match(folder, str(pattern)),
            "pathlib.Path.rglob": lambda folder, pattern: self._match(folder, f"**/{pattern}"),
            "os.rename": lambda _, target, *__: self._write(target),
            "os.link": self._link,
            "os.symlink": self._link,
            "tempfile.mkstemp": self._write,
            "tempfile.mkdtemp": self._write,
            "subprocess.Popen": self._start,
            "os.system": lambda line: self._start(None, line),
            "os.exec": lambda program, words, _: self._start(program, words),
            "os.posix_spawn": lambda program, words, _: self._start(program, words),
            "os.spawn": lambda _, program, words, __: self._start(program, words),
        }
        self._log("began", getattr(sys, "argv", [""])[0])

    def hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event in self._handlers:
            self._quietly(self._handlers[event], *arguments)

    def hear_test(self, file: Any, asker: str) -> None:
        """Libraries look for many files that decide nothing, so only the user's code counts."""
        if not (_is_standard(asker) or _is_installed(asker) or asker.startswith(HOME)):
            self._quietly(self._test, file)

    def finish(self) -> None:
        """Log the libraries that compiled code has loaded, where Linux tells."""
        if self._loaded_code and os.path.exists("/proc/self/maps"):
            self._quietly(self._mapped)

    def _quietly(self, handler: Callable[..., None], *arguments: Any) -> None:
        if (thread := _thread.get_ident()) not in self._busy:
            self._busy.add(thread)
            try:
                handler(*arguments)
            finally:
                self._busy.discard(thread)

    def _log(self, *fields: str) -> None:
        """An OSError here fails the run: no result is better than one whose inputs are unknown."""
        if fields not in self._seen:
            folder, mark = self._variables.values()
            record = "\0".join([str(time.time_ns()), *fields]) + END
            os.makedirs(folder, 0o700, exist_ok=True)
            with open(os.path.join(folder, f"{mark}.{os.getpid()}"), "ab") as log:
                log.write(record.encode("utf-8", "surrogatepass"))
            self._seen.add(fields)

    def _open(self, file: Any, mode: str | None, flags: int) -> None:
        if not (path := _followed(file)):
            return
        if os.path.basename(os.path.dirname(path)) == "__pycache__" and not _is_installed(path):
            if path.endswith(".pyc") and next(_callers()).co_name == "get_data":
                # Python takes the source instead. A .pyc misses an edit within the same second.
                raise FileNotFoundError(path)
        elif flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL) or mode in ("w", "wb"):
            self._write(path)
        else:
            self._read(path, "updated" if flags & os.O_RDWR else "read")

    def _read(self, file: Any, kind: str = "read") -> None:
        if not (path := _followed(file)) or os.path.dirname(path).endswith(METADATA):
            return
        if _is_installed(path):
            self._log("library", path)
            return
        state = stamped = ""
        try:
            if not stat.S_ISREG((status := os.stat(path)).st_mode):
                return
            if (key := (kind, path, stamped := stamp(status))) in self._seen:
                return
            if status.st_size <= MAX_HASHED:
                with open(path, "rb") as content:
                    state = hashlib.sha256(content.read()).hexdigest()
            self._seen.add(key)
        except (FileNotFoundError, NotADirectoryError):
            state = ABSENT
        except (OSError, ValueError):
            return
        files = (x.co_filename for x in _callers() if not _is_standard(x.co_filename))
        self._log(kind, path, state, stamped, "" if _is_installed(next(files, "")) else "user")

    def _test(self, file: Any) -> None:
        if (path := _followed(file)) and not _is_installed(path):
            self._log("tested", path, "" if os.path.exists(path) else ABSENT)

    def _write(self, file: Any) -> None:
        if path := _followed(file):
            self._log("wrote", path)

    def _link(self, source: Any, link: Any, *_: object) -> None:
        if os.path.isfile(source):
            self._read(source, "named")

    def _import(self, name: str, file: str | None, *_: object) -> None:
        if file:  # an extension module
            self._load(file)

    def _load(self, file: Any) -> None:
        if not isinstance(file, (str, bytes, os.PathLike)):
            return
        self._loaded_code = True
        name = os.fsdecode(file)
        for path in filter(os.path.isfile, map(_absolute, (name, name + ".dll"))):
            self._read(path)
            if not (_is_installed(path) or _is_standard(path) or path.startswith(_SYSTEM_CODE)):
                self._log("compiled", "")

    def _mapped(self) -> None:
        with open("/proc/self/maps", "rb") as maps:
            rows = [os.fsdecode(line).rstrip("\n").split(None, 5) for line in maps]
        for path in {row[-1] for row in rows if "x" in row[1] and row[-1].startswith("/")}:
            if not path.startswith(_SYSTEM_CODE):
                self._load(path)
        self._loaded_code = False

    def _connect(self, database: Any) -> None:
        name = os.fsdecode(database)
        if name.startswith("file:"):
            from urllib.request import url2pathname

            name = url2pathname(name[len("file:") :].partition("?")[0])
        if name not in ("", ":memory:"):
            self._read(name, "updated")

    def _list(self, folder: Any) -> None:
        for code in _callers():
            if not _is_standard(code.co_filename):
                break
            by_pathlib = code.co_name in ("glob", "rglob") and sys.version_info[:2] > _OLDEST
            if by_pathlib or os.path.basename(code.co_filename) == "glob.py":
                return  # the pattern is logged instead, so that other files in the folder are free
        self._match(folder, "*")

    def _glob(self, pattern: Any, recursive: bool, folder: Any = None, *_: object) -> None:
        text = os.fsdecode(pattern)
        self._match(folder, text if recursive else text.replace("**", "*"))

    def _match(self, folder: Any, pattern: str) -> None:
        for code in _callers():
            if "importlib" in code.co_filename or "pkg_resources" in code.co_filename:
                return  # a search for modules; those that it finds are opened
            if not (_is_standard(code.co_filename) or _is_installed(code.co_filename)):
                break
        if not isinstance(folder, int) and (base := _absolute(folder or ".")):
            path = _followed(os.path.join(base, pattern))
            if path and not _is_installed(path):
                whole = os.path.normpath(os.path.join(escape(base), pattern))
                self._log("listed", whole, *sorted(_matches(base, pattern)))

    def _start(self, program: Any, words: Any, folder: Any = None, variables: Any = None) -> None:
        is_line = isinstance(words, (str, bytes, os.PathLike))
        texts = [os.fsdecode(x) for x in ([words] if is_line else words)]
        folder = _absolute(folder or ".")
        for text in texts[1:] if program is None else [os.fsdecode(program), *texts[1:]]:
            self._read(os.path.join(folder, text), "named")
        self._log("started", folder, *texts)
        # A child that is given another environment is to be watched as well.
        variables = os.environ if variables is None else variables
        if variables is os.environ or (
            isinstance(variables, dict) and all(isinstance(x, str) for x in variables.values())
        ):
            variables.update({x: variables.get(x, y) for x, y in self._variables.items()})
            if not variables.get("PYTHONPATH", "").startswith(HOME):
                variables["PYTHONPATH"] = leading(variables.get("PYTHONPATH"))


def _matches(folder: str, pattern: str) -> list[str]:
    if pattern != "*":
        import glob

        return glob.glob(os.path.join(escape(folder), pattern), recursive=True)
    try:
        return [os.path.join(folder, name) for name in os.listdir(folder)]
    except OSError:
        return []


def _callers() -> Iterator[CodeType]:
    frame: FrameType | None = sys._getframe()
    while frame:
        if frame.f_globals is not globals():
            yield frame.f_code
        frame = frame.f_back


def _absolute(file: Any) -> str:
    """Links stay in the path, so that one that is later pointed elsewhere is noticed."""
    try:
        typed = os.fsdecode(file)
        path = os.path.abspath(typed)
        if ".." in typed and os.path.realpath(typed) != os.path.realpath(path):
            return os.path.realpath(typed)
        return path
    except (TypeError, ValueError, OSError):  # a descriptor, or no valid name
        return ""


def _followed(file: Any) -> str:
    """The absolute path; empty for what can be no input."""
    path = _absolute(file)
    if own := os.environ.get(FOLDER_VARIABLE):
        inside = (os.path.join(own, ""), os.path.join(os.path.realpath(own), ""))
        if (path + os.sep).startswith(inside):
            path = os.path.realpath(path) if "\0" not in path else ""
            if (path + os.sep).startswith(inside):
                return ""
    is_device = path.startswith(_DEVICES) and not path.startswith("/dev/shm/")
    return "" if is_device or "\0" in path or _is_standard(path) else path


def _is_standard(path: str) -> bool:
    """Whether the file is Python's own or rsfem's. Frozen and zipped modules have no full path."""
    if path.startswith(_RSFEM) or not os.path.isabs(path):
        return True
    if path.endswith(_EMBEDDED) and os.path.dirname(path) == sys.base_prefix:
        return True
    return path.startswith(_STANDARD) and not _is_installed(path)


def _is_installed(path: str) -> bool:
    return any(os.sep + site + os.sep in path for site in SITES)
