"""Independent jobs, shared among the ranks and kept on disk so that a study can resume."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..errors import InputError, MsyError
from ..files import read_text, write_text
from ..parallel import Comm, on_root

FORMAT_VERSION = 1
Row = dict[str, Any]


def read_study(folder: Path) -> Row:
    path = folder / "study.json"
    if not path.is_file():
        raise InputError(f"{folder}: holds no sweep; make one with 'msy sweep'")
    try:
        study = json.loads(read_text(path))
        newer = study["version"] > FORMAT_VERSION
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: is not a study that fenics-msy wrote") from None
    if newer:
        raise InputError(f"{path}: was written by a newer fenics-msy; upgrade to open it")
    return study


class Study:
    """study.json holds the settings and the result of every finished job."""

    def __init__(
        self, folder: Path, settings: Row, comm: Comm, report: Callable[[int, int, str], None]
    ) -> None:
        self._path, self._comm, self._report = folder / "study.json", comm, report

        def opened() -> Row:
            folder.mkdir(parents=True, exist_ok=True)
            if not self._path.exists():
                return {"version": FORMAT_VERSION, "settings": settings, "jobs": {}}
            study = read_study(folder)
            if changed := [key for key in settings if study["settings"].get(key) != settings[key]]:
                raise InputError(
                    f"{folder}: holds a sweep with another {changed[0]}; use a new folder"
                )
            return study

        self._study = on_root(comm, opened)

    def results(self, stage: str, jobs: dict[str, Callable[[], Row]]) -> list[Row]:
        """Run the jobs that have no result yet."""
        comm, done = self._comm, self._study["jobs"]
        waiting = [name for name in jobs if name not in done]
        # Enough for about a hundred saves, however short the jobs.
        batch = comm.size * (1 + len(jobs) // (100 * comm.size))
        for first in range(0, len(waiting), batch):
            mine, failure = {}, None
            try:
                for name in waiting[first : first + batch][comm.rank :: comm.size]:
                    mine[name] = jobs[name]()
            except MsyError as error:
                failure = MsyError(f"{name}: {error}")
            results, failures = zip(*comm.allgather((mine, failure)), strict=True)
            for theirs in results:
                done |= theirs
            on_root(comm, lambda: write_text(self._path, json.dumps(self._study)))
            if failure := next(filter(None, failures), None):
                raise failure
            self._report(sum(name in done for name in jobs), len(jobs), stage)
        return [done[name] for name in jobs]
