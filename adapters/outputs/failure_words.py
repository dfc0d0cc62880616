"""The lines of a log in which a solver says that it failed, in English or German.

Solvers report trouble all the time, and mostly get over it: an iteration has not converged yet, or
an increment is cut back. Trouble is therefore over once the solver has gone at the same step again
and then reports success. It stands if the solver moves on to another step, or ends, without that.
"""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import islice

from adapters.running.evidence import LEFT_OUT

_BLOCK = 5000  # lines that are passed over at once if they hold no stem
_MEMORY = 50  # lines before a trouble that may name its step
_LONGEST = 400  # characters; a longer line is cut to the part around its stem
_MOST_OPEN = 200  # lines of one trouble

# Each failure holds one of these. Looking for them is far quicker than the patterns are.
_STEM = re.compile("verg|singul|nan|abort|abgebr|abbruch|#ind|ing up|too many|equil|gleichgew")
_STEMS = _STEM.pattern.split("|")

# The patterns see a line in lower case, with single spaces. Further iterations may cure the first
# kind of failure. The second needs a new attempt.
_UNCONVERGED = r"""
    \b(?:no|without|lack\ of|loss\ of|keine?|ohne|fehlende)\ (?:\w+\ )?[ck]onvergen(?:ce|z)\b
        (?![ -](?:problem|issue|diffic|fail|error|warn|troubl|check|test|crit|tol|plot|hist|stud))
  | (?:\bnot|n't|\bnever|\bcannot|\bunable\ to|\bfail(?:s|ed|ure|ing)?\ to|\bnicht)
        \ (?:(?:be|been|yet|fully|reach|achieve|obtain|attain|find|mehr)\ )*[ck]onverg\w+
  | \b(?:non?|un|not|nicht)[-_]?[ck]onverg(?:ed|ence|ent|ing|enz|iert)\b
  | \b[ck]onvergen(?:ce|z)\ (?:\w+\ ){0,3}?(?:not|never|nicht|fail(?:ed|s|ures?)|fehlgeschlagen)\b
  | \bkonvergiert\w*\ (?:\w+\ ){0,2}?nicht\b
  | \b[ck]onverg(?:ed|ence|iert|enz)["']?\ ?[:=?]\ ?(?:false|no|nein|failed)\b(?!\ \w)
  | \bkonvergenzfehler\b
  | \b(?:no\ equilibrium|kein\ gleichgewicht)\b(?!\ (?:iter|check|err|prob))
  | \bequilibrium\ (?:\w+\ ){0,2}?not\ (?:be\ )?(?:found|reached)
  | \bgleichgewicht\ (?:\w+\ ){0,2}?nicht\b
  | \bdiverg(?:e[ds]?|ing|iert\w*)\b | \bdiverged_\w+
  | \bdivergen(?:ce|z|t)\b(?![ -](?:of\ (?:the\ )?(?:vel|flux|stress|disp|field)|free|theorem|op))
        (?!\ ?=\ ?[\d.])
"""
_BROKEN = r"""
    \bsingul(?:ar|är|aer)(?:e[mnrs]?|ity|ities|ität(?:en)?|itaet(?:en)?)?\b
        (?![ -](?:val|vec|wert|elem|point|integr|field))
  | \babort(?:ed|ing)\b | ^\W*abort\W*$ | \babgebrochen\b | \b(?:programm|rechen)?abbruch\b
        (?=\W*$|:|\ (?:wegen|nach|da|in|im|de[rs]\ (?:be)?rechnung|der\ iteration|des\ programms)\b)
  | (?<![\w./\\-])[-+]?nan(?:s|q|\(\w*\))?(?![\w/\\-]|\.\w) | \d\.\#(?:ind|qnan)
  | \bgiving\ up\b | \btoo\ many\ (?:cutbacks|attempts|increments|iterations)\b
"""
# What makes the words harmless: they are denied, counted as 0, a condition, or name a setting.
_BEFORE = r"""
    (?:\b(?:no|not|never|non|without|zero|free\ of|kein\w*|nicht|ohne)|n't|(?<![\w.,:=\#-])0)
        [ -](?:(?!converg|konverg)[a-zäöü]+\ ){0,2}$
  | \b(?:no|not|without|kein\w*|ohne)\ (?:\w+,?\ ){1,4}(?:or|nor|oder|noch)\ $
  | \b(?:if|when|unless|whether|in\ case(?:\ of)?|falls|wenn)\ (?:\w+\ ){0,4}$
  | \b(?:check\w*|test\w*|scan\w*|look\w*|prüf\w*)\ (?:\w+\ ){0,2}(?:for|auf|against)\ (?:\w+\ )?$
  | \b(?:avoid\w*|prevent\w*|allow|ignore|detect|(?:stop|abort|exit|halt|continue)\ on)\ (?:\w+\ )?$
  | (?:\w_|--)[\w-]*$
  | ^(?!.*(?:resid|norm|err)).*\b(?:ratio|rate|speed-?up|percent\w*)\b[^,;=:]*[=:]\ ?$  # 0 / 0
"""
_AFTER = r"""
    [ -](?:check|test|detection|tol|toler\w+|limit|threshold|crit\w+|control|option|factor|guard
        |handling|trap\w*|prüfung|free|allowed)s?\b(?!.*\bfailed)
  | (?:\ [a-zäöü]+){0,3}["']?[ .]*[:=?]\ ?(?:0|no|none|false|off|disabled|nein|keine)(?:[,;)]|\ ?$|\ \w+\ ?[:=])
  | \ (?:(?:was|is|were)\ )?(?:not|nicht)\ (?:detected|found|observed|festgestellt|gefunden)
"""  # noqa: E501
_AGAIN = r"""
    \bcut(?:ting|s)?[ -]?back\b | \bre-?(?:try|tried|start|peat|attempt) | \btry(?:ing)?\b
  | \b(?:halv|bisect|subdivid|sub-?stepp|switching|halbier|verkleiner|wiederhol|erneut|neuer\ versuch)
  | \battempt\ \#?(?:[2-9]|\d\d)
  | \b(?:reduc|decreas|smaller|cutting|reduzier|kleiner|verringer)\w*\ (?:\w+\ ){0,3}?\w*(?:step|incr|dt\b|schritt|inkr)
  | (?:step|increment|\bdt|schritt|inkrement)\w*\ (?:\w+\ ){0,4}?(?:reduced|decreased|cut|reduziert|verringert)\b
"""  # noqa: E501
_SUCCESS = r"""
    (?<!last\ )(?<!previous\ )(?<!zuletzt\ )\b(?:converged|konvergiert)\b
  | ^\W*[ck]onvergen(?:ce|z)\ ?(?:[;.!(]|$)
  | \b(?:[ck]onvergen(?:ce|z)|equilibrium|gleichgewicht)\ (?:\w+\ ){0,2}?
        (?:achieved|reached|found|attained|obtained|after|ok|erreicht|gefunden|nach)\b
"""
_RETRY_SUCCESS = r"""
    \b(?:successful(?:ly)?|succeeded|worked|recovered|erfolgreich)\b
  | \b(?:step|increment)\ \S+\ (?:\w+\ )?(?:accepted|completed?|done|ok)\b
"""
_ITERATION = r"\bit(?:er(?:ation)?)?\b[ .:=#]*\d"
_STEP = r"""
    \b(?:(?:time|load|sub)?step|inc(?:rement)?|load\ ?case|\w*schritt|\w*stufe|inkrement|lastfall)
        [ :=\#]*\d+(?!\.\d)
  | \b(?:stage|phase|bauphase|bauzustand)[ :=\#]+\w+
"""


@cache
def _compiled(pattern: str) -> re.Pattern[str]:
    """On first use, since most runs never get past the stems."""
    return re.compile(pattern, re.VERBOSE if "\n" in pattern else 0)


def may_tell_of_failure(text: str) -> bool:
    """A quick test, which only rules out."""
    lower = text.lower()
    return any(map(lower.__contains__, _STEMS))


def tells_of_failure(line: str) -> bool:
    """Whether the line, taken by itself, does.

    >>> tells_of_failure("Matrix ist singulär"), tells_of_failure("no divergence, 0 NaN values")
    (True, False)
    """
    plain = _plain(line)
    return _says(_UNCONVERGED, plain) or _says(_BROKEN, plain)


def lasting_failures(lines: Iterable[str]) -> Iterator[str]:
    """The lines that tell of a failure from which the solver is not seen to recover."""
    trouble, remaining = _Trouble(), iter(lines)
    while block := list(islice(remaining, _BLOCK)):
        if trouble.lines or may_tell_of_failure("\n".join(block)):
            for line in block:
                yield from trouble.follow(line)
    yield from trouble.lines


@dataclass
class _Trouble:
    """What a solver has reported since its last success."""

    lines: dict[str, None] = field(default_factory=dict)
    needs_retry: bool = False  # worse than an iteration that has not converged yet
    retried: bool = False
    iterating: bool = False
    before: tuple[str, ...] = ()  # the lines up to the last failure
    recent: deque[str] = field(default_factory=lambda: deque(maxlen=_MEMORY))

    def follow(self, line: str) -> list[str]:
        """Take in the next line. Returns the failures that it shows to be final."""
        self.recent.append(line)
        if self.lines and line.endswith(LEFT_OUT):  # what became of the trouble is not known
            self._end()
        has_stem = may_tell_of_failure(line)
        if not (has_stem or self.lines):
            return []
        plain = _plain(line)
        broken = has_stem and _says(_BROKEN, plain)
        failed = broken or (has_stem and _says(_UNCONVERGED, plain))
        again = bool(_compiled(_AGAIN).search(plain))
        # A new attempt may count as the next step.
        final = self._end() if (failed or not again) and self._has_moved_on(plain) else []
        if failed:
            if len(self.lines) < _MOST_OPEN:
                self.lines[_shortened(line)] = None
            self.needs_retry = broken or (self.needs_retry and not self.retried)
            self.retried, self.before = again, tuple(self.recent)
            # A status with no further word is what solvers print after each iteration.
            self.iterating = bool(_compiled(_UNCONVERGED).fullmatch(plain))
        elif self.lines:
            self.retried |= again
            self.iterating |= bool(_compiled(_ITERATION).search(plain))
            if self._is_over(plain):
                self._end()
        return final

    def _is_over(self, plain: str) -> bool:
        if self.retried:
            return _says(_SUCCESS, plain) or _says(_RETRY_SUCCESS, plain)
        # Any step that this line names is the same one, or the solver would have moved on.
        goes_on = self.iterating or bool(_steps(plain))
        return goes_on and not self.needs_retry and _says(_SUCCESS, plain)

    def _end(self) -> list[str]:
        lines, self.lines, self.needs_retry, self.retried = list(self.lines), {}, False, False
        return lines

    def _has_moved_on(self, plain: str) -> bool:
        if not self.lines or self.retried:
            return False
        return bool(steps := _steps(plain)) and not steps <= self._known()

    def _known(self) -> set[str]:
        """The steps that were named up to the failure: the last of each kind."""
        named = (step for line in self.before for step in _steps(_plain(line)))
        return set({step.partition(" ")[0]: step for step in named}.values())


def _steps(plain: str) -> set[str]:
    found = _compiled(_STEP).findall(plain)
    return {" ".join(re.findall(r"[^\W\d]+|\d+", x.replace("load c", "loadc"))) for x in found}


def _says(pattern: str, plain: str) -> bool:
    return any(
        not _compiled(_BEFORE).search(_without_numbering(plain[: found.start()]))
        and not _compiled(_AFTER).match(plain, found.end())
        for found in _compiled(pattern).finditer(plain)
    )


def _without_numbering(start: str) -> str:
    """In "step 0 diverged" the 0 counts nothing."""
    return _compiled(_ITERATION + "+").sub("", _compiled(_STEP).sub("", start))


def _shortened(line: str) -> str:
    line = " ".join(line.split())
    if len(line) > _LONGEST and (stem := _STEM.search(line.lower())):
        return line[max(stem.start() - _LONGEST // 2, 0) :][:_LONGEST]
    return line[:_LONGEST]


def _plain(line: str) -> str:
    return _shortened(line).lower()
