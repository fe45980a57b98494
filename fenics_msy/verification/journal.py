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
from .focus import Focus
from .stepping import Memory
from .trials import Draft

FORMAT_VERSION = 1
FILE_NAME = "reinforcement.npz"
_SPOTS = "warm_spots", "hot_spots"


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
            focus, known = draft.focus, {r.name: its for r, its in draft.known.items()}
            arrays |= {f"{name}_{number}": getattr(focus, name) for name in _SPOTS}
            discs = [(kind, at.tolist(), radius) for kind, at, radius in focus.discs]
            drafts.append({"discs": discs if focus.is_fine else None, "known": known})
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
            shape = shapely.from_wkb(arrays[f"shape_{number}"].tobytes())
            warm, hot = (arrays.get(f"{name}_{number}", np.empty((0, 2))) for name in _SPOTS)
            discs = [Disc(kind, np.array(at), radius) for kind, at, radius in stored["discs"] or ()]
            focus = Focus(stored["discs"] is not None, warm, hot, discs)
            known = {response: stored["known"][response.name] for response in carved.known}
            drafts.append(Draft(replace(carved.carving, shape=shape), focus, known))
        memory = Memory(*(arrays[name] for name in Memory._fields))
        return Entry(Course(**header["course"]), memory, *drafts)
