"""Independent jobs, shared among the ranks and kept on disk so that a study can resume."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, MsyError
from ..events import JobsDone, Monitor
from ..files import read_text, write_text
from ..parallel import Comm, on_root
from .rows import Row, SweepSettings

FORMAT_VERSION = 1
# About this many times in a stage, however short its jobs, the results are saved.
_SAVES = 100


def read_settings(folder: Path) -> SweepSettings:
    return _read(folder)[0]


def _read(folder: Path) -> tuple[SweepSettings, dict[str, Any]]:
    path = folder / "study.json"
    if not path.is_file():
        raise InputError(f"{folder}: holds no sweep; make one with 'msy sweep'")
    try:
        study = json.loads(read_text(path))
        if study["version"] > FORMAT_VERSION:
            raise InputError(f"{path}: was written by a newer fenics-msy; upgrade to open it")
        return SweepSettings.model_validate(study["settings"]), study["jobs"]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: is not a study that fenics-msy wrote") from None


class Study:
    """study.json holds the settings and the result of every finished job."""

    def __init__(
        self,
        folder: Path,
        settings: SweepSettings,
        comm: Comm,
        monitor: Monitor,
    ) -> None:
        self._path, self._comm, self._monitor = folder / "study.json", comm, monitor
        self.settings = settings

        def opened() -> dict[str, Any]:
            folder.mkdir(parents=True, exist_ok=True)
            stored, jobs = _read(folder) if self._path.exists() else (settings, {})
            if changed := [k for k, its in settings.plain().items() if stored.plain()[k] != its]:
                raise InputError(
                    f"{folder}: holds a sweep with another {changed[0]}; use a new folder"
                )
            return jobs

        self._done = on_root(comm, opened)

    def results[R: Row](
        self, stage: str, kind: type[R], jobs: Mapping[str, Callable[[], R]]
    ) -> list[R]:
        """Run the jobs that have no result yet."""
        comm, done = self._comm, self._done
        study = {"version": FORMAT_VERSION, "settings": self.settings.plain(), "jobs": done}
        waiting = [name for name in jobs if name not in done]
        batch = comm.size * (1 + len(jobs) // (_SAVES * comm.size))
        for first in range(0, len(waiting), batch):
            self._monitor.stop_if_cancelled()
            mine, failure = {}, None
            try:
                for name in waiting[first : first + batch][comm.rank :: comm.size]:
                    mine[name] = jobs[name]().plain()
            except MsyError as error:
                failure = MsyError(f"{name}: {error}")
            results, failures = zip(*comm.allgather((mine, failure)), strict=True)
            for theirs in results:
                done |= theirs
            on_root(comm, lambda: write_text(self._path, json.dumps(study)))
            if failure := next(filter(None, failures), None):
                raise failure
            self._monitor.emit(JobsDone(stage, len(done.keys() & jobs.keys()), len(jobs)))
        return [kind.model_validate(done[name]) for name in jobs]
