"""Which of the files that a run wrote a check or an output means."""

import re
from collections.abc import Collection
from fnmatch import fnmatchcase
from functools import lru_cache

from adapters.contract import CONSOLE
from adapters.running.evidence import OBSERVED

_LOG = re.compile(
    r"""(?ix) \.(?:log|out|err|msg|mes|sta|cvg|prt|prot|lst|lis|erg|res|rpt|f06|dat|txt|[oe]\d+)$
      | (?:^|/)(?:(?:log|logfile|protokoll|stdout|stderr|output|messages)\d*|log\.\w+)$"""
)


@lru_cache(maxsize=1024)
def is_log(name: str) -> bool:
    """Whether solvers give such a name to a file with their messages."""
    return name == CONSOLE or bool(_LOG.search(name))


def fits(name: str, wanted: str) -> bool:
    """Whether `wanted` is this name, or a pattern of it, in any letter case.

    >>> fits("out/Step_12.TXT", "out/step_*.txt"), fits("out/step_12.txt", "*.txt")
    (True, False)
    """
    parts, patterns = name.casefold().split("/"), wanted.casefold().split("/")
    if len(parts) != len(patterns) or name in (CONSOLE, OBSERVED):
        return name == wanted
    return parts == patterns or all(map(fnmatchcase, parts, patterns))


def meant_by(wanted: str, written: Collection[str], inputs: Collection[str]) -> list[str]:
    """The file of that very name, or else all that fit it and that the run was not given.

    Letter case counts on no system, so that a study and its cache mean the same on each.
    """
    if wanted in written:
        return [wanted]
    return sorted(name for name in written if name not in inputs and fits(name, wanted))
