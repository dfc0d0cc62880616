"""The talk with PLAXIS Input and Output, inside a worker.

An Input that is started here is the worker's child, so whatever ends the worker ends it too.
"""

import contextlib
import importlib
import json
import os
import re
import secrets
import socket
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from typing import Any

from adapters.plaxis.materials import Refusal, set_materials
from adapters.plaxis.phases import Phase, sound_phases
from adapters.plaxis.settings import SAFETY_FACTOR
from rsfem.inputs import did_you_mean

PASSWORD_VARIABLE = "PLAXIS_PASSWORD"
START_TIME = 240.0  # seconds for a new Input to answer
ATTACH_TIME = 3.0  # for one that already runs
HOST = "localhost"


class PlaxisSession:
    """One Input. Calling it with no arguments gives its version, and otherwise makes a run."""

    def __init__(self, command: Sequence[str], port: int | None, client: str | None) -> None:
        sys.path += [client] if client else []  # last, as the vendor's folder has an old numpy
        # `plxscripting.easy` needs distutils, which Python 3.12 dropped.
        self._client = importlib.import_module("plxscripting.server")
        self._refused: type[Exception] = self._client.PlxScriptingError
        given = os.environ.get(PASSWORD_VARIABLE)
        self._password = given or ("" if port else secrets.token_hex(16))
        process = None
        if port is None:
            port = _free_port()
            process = self._start_input(command, port)
        self._input, self._project = self._connect(port, process)
        try:
            dir(self._project)  # a server that answers has not yet accepted the password
        except Exception as error:  # noqa: BLE001, as the client has no one error for a refusal
            reason = self._masked(f"{type(error).__name__}: {error}")[:200]
            raise ConnectionError(
                f"the first request to PLAXIS on port {port} failed ({reason}). Is "
                f"{PASSWORD_VARIABLE} set to the password of its scripting server?"
            ) from None

    def __call__(self, *run: Any) -> Any:
        if not run:
            return str(self._input.server_full_name)
        try:
            return self._run(*run)
        except Refusal as refusal:
            return {"refused": self._masked(refusal)}
        except self._refused as error:
            return {"refused": f"was refused by PLAXIS: {self._masked(error)}"}
        finally:
            with contextlib.suppress(self._refused):
                self._input.close()  # or it would hold the run's folder

    def _masked(self, message: object) -> str:
        text = " ".join(str(message).split())
        return text.replace(self._password, "***") if self._password else text

    def _start_input(self, command: Sequence[str], port: int) -> "subprocess.Popen[bytes]":
        options = [f"--AppServerPort={port}", f"--AppServerPassword={self._password}"]
        # What it prints could repeat its command line, and with that the password.
        quiet = subprocess.DEVNULL
        return subprocess.Popen([*command, *options], stdout=quiet, stderr=quiet)

    def _connect(self, port: int, process: "subprocess.Popen[bytes] | None") -> tuple[Any, Any]:
        deadline = time.monotonic() + (START_TIME if process else ATTACH_TIME)
        while not _listens(port):
            if process and process.poll() is not None:
                raise ConnectionError(
                    f"PLAXIS Input ended with exit code {process.returncode} as it started. Is "
                    "another Input open, or no licence free?"
                )
            if time.monotonic() > deadline:
                raise ConnectionError(f"no PLAXIS scripting server answers on port {port}.")
            time.sleep(0.05)
        server, root = self._client.new_server(HOST, port, timeout=0, password=self._password)
        return server, root

    def _run(
        self,
        path: str,
        materials: Mapping[str, Mapping[str, float]],
        queries: Sequence[str],
        cores: int | None,
    ) -> dict[str, Any]:
        project = self._project
        self._input.open(path)
        set_materials(project, materials, self._refused)
        project.gotostages()
        proxies = {str(phase.Name.value): phase for phase in project.Phases[:]}
        asked = {query: _phase_name(json.loads(query)[0], proxies) for query in queries}
        for name, phase in proxies.items():
            project.set(phase.ShouldCalculate, True)  # a new material value need not mark it
            if not phase.ShouldCalculate.value:
                raise Refusal(f"could not mark {name} for calculation.")
            if cores and "MaxCores" in dir(phase):
                project.set(phase.MaxCores, cores)
        try:
            reply = project.calculate()  # a failed phase may or may not raise
        except self._refused as error:
            reply = error
        phases = [self._describe(name, phase) for name, phase in proxies.items()]
        sound = sound_phases(phases)
        if len(sound) < len(phases):
            with contextlib.suppress(self._refused):
                project.save()  # for the folder that a failed run keeps
        results = self._read({q: name for q, name in asked.items() if name in sound}, proxies)
        lost = {query: None for query, name in asked.items() if name not in sound}
        return {"phases": phases, "reply": self._masked(reply), "results": results | lost}

    def _describe(self, name: str, phase: Any) -> Phase:
        parent = phase.PreviousPhase.value if "PreviousPhase" in dir(phase) else None
        return Phase(
            name=name,
            parent=None if parent is None else str(parent.Name.value),
            calculated=not phase.ShouldCalculate.value,
            ok=bool(phase.CalculationResult.value == phase.CalculationResult.ok),
            log=self._masked(phase.LogInfo.value),
        )

    def _read(self, asked: Mapping[str, str], proxies: Mapping[str, Any]) -> dict[str, list[str]]:
        """Each query's value, or its two extremes, as text."""
        results, server, output = {}, None, None
        try:
            for query, name in asked.items():
                _, result, at, structure = json.loads(query)
                if result == SAFETY_FACTOR:
                    results[query] = [_safety_factor(name, proxies[name])]
                    continue
                if server is None:
                    server, output = self._connect(int(self._project.view(proxies[name])), None)
                results[query] = _read_output(output, name, result, at, structure)
        finally:
            if server is not None:
                with contextlib.suppress(self._refused):
                    server.close()
        return results


def _phase_name(typed: str, proxies: Mapping[str, Any]) -> str:
    """An identification may end in the name, as in "Excavation [Phase_3]"."""
    if typed in proxies:
        return typed
    labels = {name: str(phase.Identification.value) for name, phase in proxies.items()}
    found = [name for name, label in labels.items() if label in (typed, f"{typed} [{name}]")]
    if len(found) != 1:
        hint = "" if found else did_you_mean(typed, [*labels, *labels.values()])
        raise Refusal(f"found {len(found)} phases named `{typed}` in the project.{hint}")
    return found[0]


def _safety_factor(name: str, phase: Any) -> str:
    """Any other kind of phase reports 1.0, which would look like a result."""
    kind = phase.DeformCalcType
    if re.search("(?i)plastic|consolidation|k0|gravity|dynamic|flow|stress", str(kind.strvalue)):
        raise Refusal(f"found no safety factor in {name}, whose type is `{kind.strvalue}`.")
    return str(phase.Reached.SumMsf.value)


def _read_output(
    output: Any, name: str, result: str, at: Sequence[float] | None, structure: str | None
) -> list[str]:
    phase, kind = _member(output, name), output.ResultTypes
    for part in result.split("."):
        kind = _member(kind, part)
    owner = [_member(output, structure)] if structure else []
    if at is not None:
        return [str(output.getsingleresult(*owner, phase, kind, tuple(at)))]
    values = [float(x) for x in output.getresults(*owner, phase, kind, "node")[:] or []]
    if not values or any(x != x for x in values):
        return ["NaN" if values else "no nodes"]
    return [str(min(values)), str(max(values))]


def _member(owner: Any, name: str) -> Any:
    try:
        return getattr(owner, name)
    except AttributeError:
        listed = (key for key in dir(owner) if key[0].isupper())
        raise Refusal(f"found no `{name}` in PLAXIS Output.{did_you_mean(name, listed)}") from None


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def _listens(port: int) -> bool:
    try:
        socket.create_connection((HOST, port), timeout=ATTACH_TIME).close()
    except OSError:
        return False
    return True
