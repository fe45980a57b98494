"""The `msy` command."""

import json
import os
import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Callable, Sequence
from contextlib import closing, nullcontext
from functools import partial

from ..errors import InputError, MsyError
from .parser import build_parser, is_first_rank
from .stream import EventStream

_BAD_INPUT, _FAILED = 2, 1
_RANK_VARIABLES = "PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK"
_HOW_TO_GO_ON = {
    **dict.fromkeys(
        ("optimize", "run"), "With --resume, the same command goes on from its last save."
    ),
    **dict.fromkeys(
        ("verify", "tradeoff", "sweep", "fit"), "The same command goes on from its last save."
    ),
}


def main(arguments: Sequence[str] | None = None) -> int:
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    words = sys.argv[1:] if arguments is None else arguments
    # Even a mistake in the arguments must end the stream with a result.
    with closing(EventStream()) if "--events" in words else nullcontext() as stream:
        return _run(words, stream)


def _run(words: Sequence[str], stream: EventStream | None) -> int:
    file, command = None, ""
    try:
        options = build_parser().parse_args(words)
        file, command = getattr(options, "file", None), options.command
        if command == "studio":
            return _serve(options)
        if snapshot := getattr(options, "snapshot", None):
            if stream is None:
                raise InputError("--snapshot needs --events")
            stream.watch(snapshot)
        options.progress = stream or not getattr(options, "quiet", False)
        from ..files import redirected_output
        from . import commands

        # Whatever a library prints must not end up in the JSON.
        with redirected_output(2) if options.json or stream else nullcontext():
            outcome = getattr(commands, command.replace("-", "_"))(options)
        if stream:
            stream.finish(outcome.status, outcome.data)
        elif is_first_rank():
            as_json = partial(json.dumps, outcome.data, allow_nan=False)
            _show((lambda: print(as_json())) if options.json else outcome.show)
        return outcome.status
    except MsyError as error:
        message, status, key = str(error), _FAILED, None
        if isinstance(error, InputError):
            status, key = _BAD_INPUT, error.key
            if file is not None and not message.startswith(str(file)):
                message = f"{file}: {message}"
        if is_first_rank():
            from ..files import printable

            print(f"msy: error: {printable(message)}", file=sys.stderr)
        if stream:
            stream.fail(status, message, key)
        return status
    except KeyboardInterrupt:
        from ..parallel import WORLD, abort

        if stream:
            stream.fail(_FAILED, "interrupted")
        message = f"msy: interrupted\n{_HOW_TO_GO_ON.get(command, '')}".rstrip()
        if WORLD.size > 1:
            abort(message)
        print(message, file=sys.stderr, flush=True)
        return _FAILED
    except Exception as error:
        if stream:
            stream.fail(_FAILED, f"{type(error).__name__}: {error}")
        raise


def _serve(options: Namespace) -> int:
    from ..studio.server import serve

    # Asking MPI for the rank would start it in the server.
    if all(os.environ.get(name, "0") == "0" for name in _RANK_VARIABLES):
        serve(options.path, options.host, options.port, browse=not options.no_browser)
    return 0


def _show(result: Callable[[], None]) -> None:
    """A reader that has seen enough, such as `head`, is no failure."""
    try:
        result()
        sys.stdout.flush()
    except (OSError, SystemExit) as error:  # Rich answers a closed pipe by exiting.
        # Python would try again at its exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, OSError) and not isinstance(error, BrokenPipeError):
            raise MsyError(f"the result cannot be printed ({error.strerror})") from None
