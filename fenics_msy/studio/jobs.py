"""Jobs as commands of their own. All that is known of one is in its folder, so it outlives us."""

import fcntl
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, Field, ValidationError

from ..errors import InputError
from ..files import read_text, write_text
from .documents import Documents, digest
from .workspace import Workspace

# The -P keeps a user's own numpy.py in the folder from being imported.
PYTHON = sys.executable, "-P", "-m"
_RECORD, _EVENTS, _LOG, _PROBLEM, SNAPSHOT = (
    "job.json",
    "events.jsonl",
    "log.txt",
    "problem.toml",
    "snapshot.json",
)
_STATES = {0: "met", 3: "missed"}


class Order(BaseModel):
    kind: Literal["preview", "check", "run", "tradeoff"]
    ranks: int = Field(1, ge=1)
    vary: str = ""


class _Record(Order):
    # Of the problem file, as it was when the job began.
    version: str
    begun: float = 0
    process: int = 0
    stops: int = 0


class Jobs:
    def __init__(self, workspace: Workspace, documents: Documents) -> None:
        self._workspace, self._documents, self._lock = workspace, documents, threading.Lock()

    def start(self, problem: Path, order: Order) -> Path:
        """On a copy of the problem, which the user may go on changing."""
        self._documents.admit(problem)
        if order.ranks > (cores := count_cores()):
            raise InputError(f"ranks: this machine has {cores} cores; choose no more than that")
        with self._lock:
            numbers = [int(its.name.split("-")[0]) for its in self._list_folders(problem)]
            folder = self._find_home(problem) / f"{max(numbers, default=0) + 1}-{order.kind}"
            folder.mkdir(parents=True)
            self._documents.copy(problem, folder / _PROBLEM)
            self._launch(folder, _Record(**order.model_dump(), version=digest(problem)))
        return folder

    def resume(self, folder: Path) -> None:
        self._documents.admit(folder / _PROBLEM)
        with self._lock:
            self._launch(folder, _load(folder))

    def stop(self, folder: Path) -> None:
        """Asked once, a job saves and ends at its next step. Asked again, it is killed."""
        with self._lock:
            record = _load(folder)
            if _is_running(folder) and record.process > 1:
                write_text(
                    folder / _RECORD,
                    record.model_copy(update={"stops": record.stops + 1}).model_dump_json(),
                )
                with suppress(ProcessLookupError):
                    if record.stops:
                        os.killpg(record.process, signal.SIGKILL)
                    else:
                        os.kill(record.process, signal.SIGTERM)

    def _launch(self, folder: Path, record: _Record) -> None:
        out, locate = self._workspace.name(folder), self._workspace.locate
        words = [*PYTHON, "fenics_msy", record.kind, f"./{out}/{_PROBLEM}", "--events"]
        if record.kind != "preview":
            again = "--overwrite" if record.kind == "check" else "--resume"
            words += [f"--out={out}", again, f"--snapshot={out}/{SNAPSHOT}"]
        words += [f"--vary={record.vary}"] * (record.kind == "tradeoff")
        if record.ranks > 1:
            words = [_find_mpirun(), "-n", str(record.ranks), *words]
        with locate(folder / _EVENTS).open("a") as events, locate(folder / _LOG).open("a") as log:
            # The job inherits this lock with its output, and the system frees it when that ends.
            if _is_running(folder):
                raise InputError("the job is still at work")
            fcntl.flock(events, fcntl.LOCK_EX)
            events.truncate(0)
            process = subprocess.Popen(
                words,
                stdin=subprocess.DEVNULL,
                stdout=events,
                stderr=log,
                cwd=self._workspace.root,
                env=self._workspace.environment,
                start_new_session=True,
            )
        threading.Thread(target=process.wait, daemon=True).start()
        update = {"begun": time.time(), "process": process.pid, "stops": 0}
        write_text(folder / _RECORD, record.model_copy(update=update).model_dump_json())

    def _find_home(self, problem: Path) -> Path:
        return self._workspace.locate(problem.with_name(f"{problem.stem}-runs"))

    def _list_folders(self, problem: Path) -> list[Path]:
        found = (
            its
            for its in self._find_home(problem).glob("*-*")
            if its.name.split("-")[0].isdecimal()
        )
        return sorted(found, key=lambda its: -int(its.name.split("-")[0]))

    def list_all(self, problem: Path) -> list[dict[str, Any]]:
        """The newest first."""
        jobs = []
        with self._lock:
            for folder in self._list_folders(problem):
                with suppress(InputError, OSError):  # It is someone else's, or is being removed.
                    jobs.append(self._describe(self._workspace.locate(folder)))
        return jobs

    def _describe(self, folder: Path) -> dict[str, Any]:
        record, is_running = _load(folder), _is_running(folder)
        stamp = (events := self._workspace.locate(folder / _EVENTS)).stat()
        progress = _follow(events, stamp.st_mtime_ns, stamp.st_size)
        status, error = progress["status"], progress["error"]
        if is_running:
            state = "stopping" if record.stops else "running"
        elif status in _STATES:
            state = _STATES[status]
        elif record.stops:
            state, error = "stopped", None
        else:
            state = "killed" if status is None else "failed"
        if error:
            message = error["message"].split(f"{_PROBLEM}: ", 1)[-1]
            error = error | {"message": message}
        snapshot = folder / SNAPSHOT
        return {
            **record.model_dump(exclude={"process", "stops"}),
            **progress,
            "path": self._workspace.name(folder),
            "number": int(folder.name.split("-")[0]),
            "state": state,
            "error": error,
            "seconds": max((time.time() if is_running else stamp.st_mtime) - record.begun, 0),
            "snapshot": snapshot.is_file() and str(snapshot.stat().st_mtime_ns),
        }


def count_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _find_mpirun() -> str:
    """That of our own environment belongs to the MPI library that we load."""
    if found := shutil.which("mpirun", path=Path(sys.executable).parent) or shutil.which("mpirun"):
        return found
    raise InputError("ranks: there is no mpirun here; use one rank")


def _load(folder: Path) -> _Record:
    try:
        return _Record.model_validate_json(read_text(folder / _RECORD))
    except ValidationError:
        raise InputError(f"{folder.name}: holds no job of the studio") from None


def _is_running(folder: Path) -> bool:
    with (folder / _EVENTS).open() as events:
        try:
            fcntl.flock(events, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


@lru_cache(64)
def _follow(events: Path, *stamp: int) -> dict[str, Any]:
    """How far the events have come. The stamp tells one state of the file from another."""
    found: dict[str, Any] = dict.fromkeys(("status", "error", "estimates", "count"))
    found |= {"stage": "Starting", "within": "", "notes": [], "curves": {}}
    for line in read_text(events, legacy=True).splitlines():
        try:
            kind = (event := json.loads(line))["event"]
        except (ValueError, LookupError, TypeError):
            continue  # The last line may be half written, and mpirun may add its own.
        if kind in ("stage", "working"):
            found["within" if event["stage"] in ("point", "round") else "stage"] = event["text"]
            found |= {"count": None, "curves": {}}
        elif kind == "note" and event["text"] not in found["notes"]:
            found["notes"].append(event["text"])
        elif kind in ("iteration", "pass"):
            found["count"] = event | {"planned": event.get("planned") or event["most"]}
            for name, figure in event["figures"].items():
                found["curves"].setdefault(name, []).append(figure)
        elif kind == "result":
            found |= {"status": event["status"], "error": event.get("error")}
            if "picture" in event:
                found["estimates"] = {k: v for k, v in event.items() if type(v) in (int, float)}
                found["notes"] = event["warnings"]
    return found
