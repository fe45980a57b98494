"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import ctypes
import os
import signal
import sys
import tempfile
import threading
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from .errors import ConfinedError, InputError, WriteError

# The variable of the environment by which the studio keeps its jobs within its folder.
CONFINES = "FENICS_MSY_FOLDER"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def check_confined(path: Path, folder: str | Path | None = None) -> Path:
    """Refuse a path that leads out of this folder, or else out of the one that CONFINES names."""
    if folder := folder or os.environ.get(CONFINES):
        with suppress(OSError, ValueError, RuntimeError):
            if path.resolve().is_relative_to(folder):
                return path
        raise ConfinedError(
            f"'{printable(str(path))[:200]}' is outside the folder that the studio was started in; "
            "copy it there, or start the studio higher up"
        )
    return path


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None


def read_text(path: Path, *, legacy: bool = False) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with any line ending.

    With `legacy`, other bytes are taken as Western text. That suits files in which they can only
    be in comments and names.
    """
    raw = read_bytes(path)
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        if not legacy or encoding != "utf-8-sig":
            line = raw[: error.start].count(b"\n") + 1
            raise InputError(f"{path}: line {line} is not Unicode text; save it as UTF-8") from None
        text = raw.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_unmarked(path: Path) -> bytes:
    """A file that names its own code page, or as UTF-8 if a text editor has marked it."""
    content = read_bytes(path)
    marked = content[:1] >= b"\xef" or b"\0" in content[:4]
    return read_text(path).encode() if marked else content


@contextmanager
def lone_copy(content: bytes, suffix: str) -> Iterator[Path]:
    """For a library that takes only paths. gmsh would also run any .opt script beside a file."""
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder) / f"domain{suffix}").write_bytes(content)
        yield copy


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Give a scratch path that replaces `path` only once it is completely on disk."""
    scratch = path.with_name(f".partial-{path.name}")
    try:
        try:
            yield scratch
        except Exception:
            _check_room(scratch)
            raise
        with scratch.open("rb") as written:
            _check_room(scratch)
            os.fsync(written.fileno())
        scratch.replace(path)
    except OSError as error:
        raise WriteError(f"{path}: cannot be written ({error.strerror or error})") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def _check_room(path: Path) -> None:
    """Raise the system's error if the file cannot grow. C libraries hide a full disk."""
    with path.open("ab", buffering=0) as file:
        size = file.tell()
        file.write(b"\0")
        file.truncate(size)


def write_text(path: Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_arrays(path: Path, arrays: dict[str, np.ndarray], version: int) -> None:
    with atomic(path) as scratch, scratch.open("wb") as file:
        np.savez(file, allow_pickle=False, version=version, **arrays)


def read_arrays(path: Path, newest_version: int) -> dict[str, np.ndarray]:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = dict(archive)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    except (ValueError, TypeError, EOFError, zipfile.BadZipFile):
        raise InputError(f"{path}: is not a whole .npz archive of plain arrays") from None
    if arrays.pop("version", 1) > newest_version:
        raise InputError(f"{path}: was written by a newer fenics-msy; upgrade to open it")
    return arrays


def printable(text: str) -> str:
    """A user's text on one line, so that it cannot end a comment or steer a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


@contextmanager
def redirected_output(target: int) -> Iterator[None]:
    """Send standard output to another file descriptor, that of C libraries too."""

    def flush() -> None:
        sys.stdout.flush()
        ctypes.CDLL(None).fflush(None)

    flush()
    kept = os.dup(1)
    os.dup2(target, 1)
    try:
        yield
    finally:
        flush()
        os.dup2(kept, 1)
        os.close(kept)


@contextmanager
def silenced_output() -> Iterator[None]:
    with open(os.devnull, "w") as nowhere, redirected_output(nowhere.fileno()):
        yield


@contextmanager
def kept_signal_handlers() -> Iterator[None]:
    """For starting MPI, PETSc or gmsh, which replace the handlers behind Python's back.

    They would undo `nohup`, and answer a closed pipe or a scheduler with the banner of a crash.
    """
    kinds = {signal.SIGHUP, signal.SIGINT, signal.SIGPIPE, signal.SIGQUIT, signal.SIGTERM}
    if threading.current_thread() is not threading.main_thread():
        kinds.clear()
    # A signal that comes meanwhile waits for its own handler.
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, kinds)
    try:
        yield
    finally:
        for kind in kinds:
            if (handler := signal.getsignal(kind)) is not None:
                signal.signal(kind, handler)
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)


# CalculiX reads 20 characters of a field.
DECK_NUMBER = "%.12e"
_LINES_AT_ONCE = 1000


def deck_number(value: float) -> str:
    return DECK_NUMBER % value


def numbered_lines(rows: np.ndarray, field: str, first: int = 1) -> Iterator[str]:
    """Each row's number and its values, in this format. Many lines at a time are far quicker."""
    line, table = (
        "%d" + field * rows.shape[1],
        np.column_stack([first + np.arange(len(rows)), rows]),
    )
    for start in range(0, len(table), _LINES_AT_ONCE):
        block = table[start : start + _LINES_AT_ONCE]
        yield "\n".join([line] * len(block)) % tuple(block.ravel().tolist())
