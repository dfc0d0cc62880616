"""Where a file lies: whether it belongs to the machine, and by what name a run records it."""

import os
import sys
import tempfile
from collections.abc import Collection, Iterable
from functools import cached_property
from pathlib import Path

_SYSTEM = (
    *("/proc", "/sys", "/dev", "/etc", "/run", "/bin", "/sbin", "/lib", "/lib64", "/var/cache"),
    *("/usr/bin", "/usr/sbin", "/usr/lib", "/usr/lib64", "/usr/libexec", "/usr/share"),
    *("/usr/include", "/usr/local/share/fonts", "/System", "/Library/Fonts", "/private/etc"),
)
_NOT_SYSTEM = ("/dev/shm", "/run/media", "/run/user", "/System/Volumes")
_OF_PYTHON = ("bin", "lib", "Scripts", "DLLs", "Library", "pyvenv.cfg", "python.exe")
_SETTINGS_IN_HOME = ("AppData", "Library/Caches", "Library/Fonts", "Library/Preferences")
_SETTINGS_VARIABLES = ("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR", "NUMBA_CACHE_DIR")


def within(path: str, folders: Iterable[str]) -> bool:
    """Whether the path is one of these, or lies in one."""
    closed = os.path.normcase(path) + os.sep
    return any(closed.startswith(os.path.join(os.path.normcase(x), "")) for x in folders)


class Places:
    def __init__(self, study: Path) -> None:
        self.study = str(study)
        self._studies = (self.study, os.path.realpath(study))
        self._home = os.path.expanduser("~")
        self._temporary = tempfile.gettempdir()
        pythons = (os.path.join(x, y) for x in (sys.prefix, sys.base_prefix) for y in _OF_PYTHON)
        self._system = [*_SYSTEM, *pythons, *filter(None, [os.environ.get("SYSTEMROOT")])]
        self._settings = [os.path.normpath(f"{self._home}/{x}") for x in _SETTINGS_IN_HOME]
        self._variable_settings = list(filter(None, map(os.environ.get, _SETTINGS_VARIABLES)))

    def in_study(self, path: str) -> bool:
        return within(path, self._studies)

    def is_temporary(self, path: str) -> bool:
        return within(path, [self._temporary]) and not self.in_study(path)

    def is_system(self, path: str) -> bool:
        inside = within(path, self._system) and not within(path, _NOT_SYSTEM)
        return inside and not self.in_study(path)

    def is_settings(self, path: str) -> bool:
        """In the folders where programs keep their settings, fonts and caches."""
        hidden = path.startswith(os.path.join(self._home, "."))
        hidden &= not within(path, [os.path.join(self._home, ".local", "bin")])
        usual = (hidden or within(path, self._settings)) and not self.is_temporary(path)
        return (usual or within(path, self._variable_settings)) and not self.in_study(path)

    def is_common(self, folder: str) -> bool:
        """Whether so much lies in the folder that it says nothing about a file in it."""
        return any(within(x, [folder]) for x in (self._home, self._temporary)) or (
            os.path.dirname(folder) == folder
        )

    def name(self, path: str, anchors: Collection[str] = ()) -> str:
        """The path by which a moved or copied study would reach the file.

        That is the absolute one below `anchors`, the paths that the model spells out in full, and
        for a file far from the study. All else is taken to travel with it.
        """
        if not within(path, anchors):
            for study in sorted(self._studies, key=lambda x: not within(path, [x])):
                if within(path, [study]) or self._share_a_project(path, study):
                    return os.path.relpath(path, study).replace(os.sep, "/")
        return path.replace(os.sep, "/")

    def path(self, name: str) -> str:
        study = self._studies[1] if name.startswith("../") else self.study
        return os.path.normpath(os.path.join(study, name))

    def through_links(self, path: str) -> list[str]:
        """The file as reached by links in the study's folder, which a model may have resolved."""
        return [link + path[len(real) :] for link, real in self._links if within(path, [real])]

    @cached_property
    def _links(self) -> list[tuple[str, str]]:
        entries = (str(x) for x in Path(self.study).glob("*"))
        pairs = ((x, os.path.realpath(x)) for x in entries if os.path.islink(x))
        return [(link, real) for link, real in pairs if not within(self._studies[1], [real])]

    def _share_a_project(self, path: str, study: str) -> bool:
        try:
            return not self.is_common(os.path.commonpath([path, study]))
        except ValueError:  # on another drive
            return False
