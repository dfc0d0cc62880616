"""PLAXIS runs: a copy of the project each, with new material values."""

import json
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib.machinery import PathFinder
from pathlib import Path, PureWindowsPath
from typing import Any

from adapters.contract import (
    Context,
    Evidence,
    Identity,
    Job,
    RunOutcome,
    Site,
    Solver,
    Status,
    Value,
)
from adapters.decks import DeckTemplate, Renderer
from adapters.digests import digest, file_digest
from adapters.outputs.numbers import Unreadable, extreme, read_number
from adapters.plaxis.phases import judge_phases
from adapters.plaxis.settings import Settings
from adapters.running.command import launcher
from adapters.running.study_files import CopiedFiles, Guard
from adapters.workers import Workers
from rsfem.inputs import InputError, validate
from rsfem.inputs.paths import is_file

RECORD = "plaxis.json"


class Plaxis(Solver):
    def __init__(self, settings: Settings, context: Context) -> None:
        self._settings, self._context = settings, context
        self.outputs, self.needs = tuple(settings.outputs), settings.needs
        self.units = {name: x.unit for name, x in settings.outputs.items() if x.unit}
        results = (f"{name} {x.query} {x.pick}" for name, x in sorted(settings.outputs.items()))
        self.reader = digest("1", repr(settings.collapse_codes), *results)
        project = [settings.project, settings.project + "dat"]
        self._copies = CopiedFiles(project, context, (), key="model.project")
        self._project = next(iter(self._copies.files))
        renderer = Renderer(context)
        self._values = {
            (material, key): _expression(renderer, value, f'model.materials."{material}".{key}')
            for material, values in settings.materials.items()
            for key, value in values.items()
        }
        self.used_parameters = frozenset(renderer.names)
        """The parameters that reach PLAXIS."""
        self._client = settings.client and str(context.folder / settings.client)
        self._program = settings.program and _find(settings.program, context.folder)
        command = launcher(self._program) if self._program else []
        direct = dict.fromkeys(("NO_PROXY", "no_proxy"), "localhost,127.0.0.1")
        arguments = (command, settings.port, self._client)
        self._workers = Workers(
            "adapters.plaxis.session:PlaxisSession", arguments, settings, direct
        )
        self.prepare(context.reference)

    def sources(self) -> Sequence[Path]:
        return [file.path for file in self._copies.files.values()]

    def identity(self) -> Identity:
        source, program = self._context.source, self._settings.program
        if program and not self._program:
            raise InputError(
                f"{source}: model.program names `{program}`, and there is no such file. Give the "
                "full path of Plaxis2DXInput.exe."
            )
        paths = [[self._client], None] if self._client else [None]
        if not any(PathFinder.find_spec("plxscripting", path) for path in paths):
            raise InputError(
                f"{source}: the Python package `plxscripting` was not found. It comes with PLAXIS: "
                "set model.client to the folder that holds it."
            )
        if self._program:
            return Identity(file_digest(Path(self._program)), PureWindowsPath(self._program).name)
        reply = self._workers.call("", discard_on_error=True)
        if reply.value is None:
            problem = reply.error.partition(": ")[2] or reply.evidence.fault
            raise InputError(f"{source}: model.port: {problem}")
        return Identity(digest(reply.value), reply.value)

    def prepare(self, parameters: Mapping[str, Value]) -> Job:
        materials: dict[str, dict[str, float]] = {}
        for (material, key), value in self._values.items():
            number = value if isinstance(value, float) else _evaluate(value, parameters)
            materials.setdefault(material, {})[key] = number
        deck = json.dumps(materials, indent=1).encode()
        return Job(digest("plaxis", self._copies.digest, deck), {"materials.json": deck})

    def run(self, job: Job, site: Site) -> tuple[Evidence, RunOutcome]:
        folder, guard, settings = site.folder.absolute(), Guard(self._copies.unheld), self._settings
        try:
            self._copies.lay_out(str(folder), job.decks)
        except OSError as error:
            evidence = Evidence(fault=f"could not be started: {error}.")
            return evidence, RunOutcome(Status.ERROR, message=evidence.fault)
        reply = self._workers.call(
            site.owner,
            str(folder / self._project),
            json.loads(job.decks["materials.json"]),
            sorted({output.query for output in settings.outputs.values()}),
            settings.threads if "threads" in settings.model_fields_set else None,
            discard_on_error=True,  # the next run then starts a new Input
        )
        lost = reply.evidence.fault or (
            reply.error and f"failed in the PLAXIS session: {reply.error}"
        )
        files = {**reply.evidence.files, RECORD: json.dumps(reply.value).encode()}
        evidence = replace(reply.evidence, files=files, fault=guard.fault() or lost)
        outcome = self.judge(evidence)
        assert outcome is not None
        return evidence, replace(outcome, retry=bool(lost))

    def judge(self, evidence: Evidence) -> RunOutcome | None:
        record = {} if evidence.fault else json.loads(evidence.files[RECORD])
        if problem := evidence.fault or record.get("refused"):
            return RunOutcome(Status.ERROR, message=problem)
        settings, values = self._settings, {}
        status, message = judge_phases(record["phases"], settings.collapse_codes, record["reply"])
        if status is Status.ERROR:
            return RunOutcome(status, message=message)
        for name, output in settings.outputs.items():
            if output.query not in record["results"]:
                return None
            if (texts := record["results"][output.query]) is None:
                continue
            try:
                values[name] = extreme([read_number(text) for text in texts], output.pick)
            except Unreadable as error:
                hint = " Does the point lie in the active mesh?" if output.at else ""
                return RunOutcome(Status.ERROR, {}, f"gave no value for `{name}`: {error}{hint}")
        return RunOutcome(status, values, message)

    def close(self) -> None:
        self._workers.close()


def _expression(renderer: Renderer, value: float | str, key: str) -> float | DeckTemplate:
    if isinstance(value, float):
        return value
    template = renderer.inline(value if "{{" in value else f"{{{{ {value} }}}}", key)
    assert template is not None
    return template


def _evaluate(template: DeckTemplate, parameters: Mapping[str, Value]) -> float:
    try:
        return read_number(template.text(parameters))
    except Unreadable as error:
        raise InputError(f"{template.name}: {error}") from None


def _find(program: str, folder: Path) -> str | None:
    path = folder / program
    return str(path) if is_file(path) else shutil.which(program)


def build(table: Mapping[str, Any], context: Context) -> Plaxis:
    return Plaxis(validate(Settings, table, context.source, "model"), context)
