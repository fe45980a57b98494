"""The server's side of the helper: a process that holds the geometry libraries."""

import json
import subprocess
import threading
from contextlib import suppress
from typing import Any

from ..errors import MsyError
from .jobs import PYTHON
from .workspace import Workspace


class Remote:
    """It starts at once, so that its libraries are loaded by the time a file is chosen."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._lock = workspace, threading.Lock()
        self._process = self._start()

    def _start(self) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            [*PYTHON, "fenics_msy.studio.helper"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=self._workspace.root,
            env=self._workspace.environment,
            start_new_session=True,
        )

    def ask(self, function: str, *arguments: Any) -> bytes:
        """Its answer as JSON, which has an "error" if the input is at fault."""
        with self._lock:
            if self._process.poll() is not None:
                self._process = self._start()
            questions, answers = self._process.stdin, self._process.stdout
            assert questions and answers
            with suppress(BrokenPipeError):
                questions.write(json.dumps([function, *arguments], default=str).encode() + b"\n")
                questions.flush()
            if answer := answers.readline():
                return answer
            status = self._process.wait()
        raise MsyError(
            f"The process that reads files ended with the status {status}. The terminal in which "
            "the studio was started may say why."
        )

    def close(self) -> None:
        self._process.kill()
