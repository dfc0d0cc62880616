"""From a run's evidence to its outcome."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from adapters.contract import CONSOLE, Evidence, RunOutcome, Status
from adapters.digests import digest
from adapters.outputs.checks import Check, Checks, label
from adapters.outputs.extractors import NoMatch, Output
from adapters.outputs.listing import Listing
from adapters.outputs.numbers import Unreadable
from adapters.outputs.patterns import TooSlow
from adapters.running.evidence import CONSOLE_FILE
from adapters.running.processes import describe_exit
from rsfem.inputs import did_you_mean
from rsfem.inputs.doubts import Doubt

VERSION = "1"  # raise it when the same settings would read a file differently
TAIL_LINES = 8


class Reader:
    """A model's checks and extractors."""

    def __init__(self, checks: Checks, outputs: Mapping[str, Output]) -> None:
        self._checks = checks
        self._outputs = outputs
        self.files = frozenset(checks.files | {output.file for output in outputs.values()})
        self.digest = digest(
            VERSION,
            checks.model_dump_json(exclude_defaults=True),
            *(
                name + outputs[name].model_dump_json(exclude_defaults=True, exclude={"unit"})
                for name in sorted(outputs)
            ),
        )

    def can_judge(self, evidence: Evidence) -> bool:
        """Whether all that has to be read was kept."""
        return bool(evidence.fault) or self.files.isdisjoint(evidence.dropped)

    def judge(self, evidence: Evidence, folder: Path | None = None) -> RunOutcome:
        """The outcome. Files too large to be kept are read from the run's `folder`."""
        listings = {x: Listing(evidence.files[x]) for x in self.files if x in evidence.files}
        if folder is not None and evidence.dropped:
            for name in self.files.intersection(evidence.dropped):
                listings[name] = Listing(folder / (CONSOLE_FILE if name == CONSOLE else name))
        try:
            outcome = self._decide(evidence, listings)
            if outcome.status is not Status.ERROR:
                return replace(outcome, doubts=self._doubts(listings))
        except TooSlow as error:
            outcome = RunOutcome(Status.ERROR, message=f"could not be read for {error}")
        except OSError as error:
            outcome = RunOutcome(Status.ERROR, message=f"left a file that cannot be read: {error}.")
        return RunOutcome(Status.ERROR, {}, with_tail(outcome.message, evidence), outcome.retry)

    def _doubts(self, listings: Mapping[str, Listing]) -> tuple[Doubt, ...]:
        lines = (_first_match([x], listings, self._checks.ignore) for x in self._checks.doubt)
        return tuple(Doubt("solver-warning", f"It {x}") for x in lines if x)

    def _decide(self, evidence: Evidence, listings: Mapping[str, Listing]) -> RunOutcome:
        checks = self._checks
        retry = _first_match(checks.retry, listings)
        if evidence.fault or retry:
            return RunOutcome(Status.ERROR, message=evidence.fault or retry, retry=bool(retry))
        if collapse := _first_match(checks.collapse, listings):
            return RunOutcome(Status.COLLAPSE, self._read_after_collapse(listings), collapse)
        if error := _first_match(checks.error, listings, checks.ignore):
            return RunOutcome(Status.ERROR, message=error)
        if evidence.exit_code not in checks.exit_codes:
            return RunOutcome(Status.ERROR, message=describe_exit(evidence.exit_code))
        for check in checks.require:
            if _find(check, listings) is None:
                message = f"did not print `{check.regex}` in {label(check.file)}, as is required."
                return RunOutcome(Status.ERROR, message=f"{message} {check.reason}".rstrip())
        return self._read(evidence, listings)

    def _read(self, evidence: Evidence, listings: Mapping[str, Listing]) -> RunOutcome:
        values = {}
        for name, output in self._outputs.items():
            if output.file not in listings:
                written = [x for x in (*evidence.files, *evidence.dropped) if x != CONSOLE]
                message = f"wrote no file {output.file}, which output `{name}` is read from."
                return RunOutcome(
                    Status.ERROR, message=message + did_you_mean(output.file, written)
                )
            try:
                values[name] = _value(name, output, listings)
            except Unreadable as error:
                where = f"output `{name}` in {label(output.file)}"
                if isinstance(error, NoMatch):
                    return RunOutcome(Status.ERROR, message=f"printed no match for {where}.")
                return RunOutcome(Status.ERROR, message=f"gave no value for {where}: {error}")
        return RunOutcome(Status.OK, values)

    def _read_after_collapse(self, listings: Mapping[str, Listing]) -> dict[str, float]:
        """A series that a collapse cut short ends on a harmless value, so `pick` cannot hold."""
        values = {}
        for name, output in self._outputs.items():
            holds = output.pick is None if output.after_collapse is None else output.after_collapse
            if holds and output.file in listings:
                try:
                    values[name] = _value(name, output, listings)
                except Unreadable:
                    continue
        return values


def _value(name: str, output: Output, listings: Mapping[str, Listing]) -> float:
    try:
        return output.read(listings[output.file])
    except TooSlow as error:
        raise TooSlow(f"output `{name}` in {label(output.file)}: {error}") from None


def _find(check: Check, listings: Mapping[str, Listing], ignore: Sequence[str] = ()) -> str | None:
    try:
        return check.find(listings.get(check.file), ignore)
    except TooSlow as error:
        raise TooSlow(f"model.checks on {label(check.file)}: {error}") from None


def _first_match(
    checks: Iterable[Check], listings: Mapping[str, Listing], ignore: Sequence[str] = ()
) -> str:
    for check in checks:
        if (line := _find(check, listings, ignore)) is not None:
            return f"printed `{line}` in {label(check.file)}. {check.reason}".rstrip()
    return ""


def with_tail(message: str, evidence: Evidence) -> str:
    """The message, followed by the last lines that the run printed."""
    lines = Listing(evidence.files.get(CONSOLE, b"")[-4000:]).text.split("\n")
    tail = [line.rstrip()[-200:] for line in lines if line.strip()][-TAIL_LINES:]
    shown = ("".join(c if c.isprintable() else " " for c in line) for line in tail)
    return "\n  | ".join([message, *shown])
