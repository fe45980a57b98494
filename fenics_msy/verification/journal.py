"""The state of the reinforcement on disk, so that a stopped verification goes on from there."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from ..errors import InputError
from ..files import read_arrays, write_arrays
from ..mechanics.singularities import Disc
from .course import Course
from .fitting import Focus
from .stepping import Memory
from .trials import Draft

FORMAT_VERSION = 1
FILE_NAME = "reinforcement.npz"


@dataclass(frozen=True, eq=False)
class Entry:
    course: Course
    memory: Memory
    following: Draft
    best: Draft


@dataclass(frozen=True)
class Journal:
    """`identity` stands for the problem and the design. Call its methods on one rank."""

    path: Path
    identity: str

    def save(self, entry: Entry) -> None:
        arrays, drafts = entry.memory._asdict(), []
        for number, draft in enumerate((entry.following, entry.best)):
            arrays[f"shape_{number}"] = np.frombuffer(draft.carving.shape.wkb, np.uint8)
            if draft.warm_spots is not None:
                arrays[f"warm_spots_{number}"] = draft.warm_spots
            discs = None
            if draft.focus is not None:
                arrays[f"hot_spots_{number}"] = draft.focus.hot_spots
                discs = [(kind, at.tolist(), radius) for kind, at, radius in draft.focus.discs]
            drafts.append(
                {"discs": discs, "known": {r.name: its for r, its in draft.known.items()}}
            )
        header = {"identity": self.identity, "course": vars(entry.course), "drafts": drafts}
        arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
        write_arrays(self.path, arrays, FORMAT_VERSION)

    def load(self, carved: Draft) -> Entry | None:
        """None unless it holds passes of this very part. Those can always be made again."""
        try:
            arrays = read_arrays(self.path, FORMAT_VERSION)
            header = json.loads(arrays["header"].tobytes())
        except (InputError, KeyError, ValueError):
            return None
        if header.get("identity") != self.identity:
            return None
        drafts = []
        for number, stored in enumerate(header["drafts"]):
            shape, focus = shapely.from_wkb(arrays[f"shape_{number}"].tobytes()), None
            if stored["discs"] is not None:
                discs = [Disc(kind, np.array(at), radius) for kind, at, radius in stored["discs"]]
                focus = Focus(arrays[f"hot_spots_{number}"], discs)
            known = {response: stored["known"][response.name] for response in carved.known}
            warm_spots = arrays.get(f"warm_spots_{number}")
            drafts.append(Draft(replace(carved.carving, shape=shape), focus, known, warm_spots))
        memory = Memory(*(arrays[name] for name in Memory._fields))
        return Entry(Course(**header["course"]), memory, *drafts)
