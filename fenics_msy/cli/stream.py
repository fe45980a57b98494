"""The output of `--events`: one JSON object a line."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..events import Event
from .parser import is_first_rank


class EventStream:
    """It keeps the standard output that it found, so that others' printing can be sent away."""

    def __init__(self) -> None:
        self._output = os.dup(1)

    def __call__(self, event: Event) -> None:
        self._write(event.to_dict())

    def watch(self, path: Path) -> None:
        """A job gives its shape to an observer that has a `show`."""
        from ..output.scenes import SnapshotWriter

        self.show = SnapshotWriter(path)

    def finish(self, status: int, fields: Mapping[str, Any]) -> None:
        """Write the last line, which says how the command ended."""
        self._write({"event": "result", **fields, "status": status})

    def fail(self, status: int, message: str, key: str | None = None) -> None:
        self.finish(status, {"error": {"message": message, "key": key}})

    def close(self) -> None:
        os.close(self._output)

    def _write(self, fields: Mapping[str, Any]) -> None:
        """The job goes on if its reader has left, since its files are still wanted."""
        if is_first_rank():
            with suppress(OSError), open(self._output, "w", closefd=False) as output:
                print(json.dumps(fields, allow_nan=False), file=output)
