"""The `msy` command."""

import json
import signal
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import nullcontext

from ..errors import InputError, MsyError
from .parser import build_parser, is_first_rank

_BAD_INPUT, _FAILED = 2, 1


def main(arguments: Sequence[str] | None = None) -> int:
    file = None
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        options = build_parser().parse_args(arguments)
        file = getattr(options, "file", None)
        from ..files import redirected_output
        from . import commands

        # Whatever a library prints must not end up in the JSON.
        with redirected_output(2) if options.json else nullcontext():
            outcome = getattr(commands, options.command.replace("-", "_"))(options)
        if is_first_rank():
            if options.json:
                print(json.dumps(outcome.data, allow_nan=False))
            else:
                outcome.show()
        return outcome.status
    except MsyError as error:
        message, bad_input = str(error), isinstance(error, InputError)
        if bad_input and file is not None and not message.startswith(str(file)):
            message = f"{file}: {message}"
        if is_first_rank():
            from ..files import printable

            print(f"msy: error: {printable(message)}", file=sys.stderr)
        return _BAD_INPUT if bad_input else _FAILED
    except KeyboardInterrupt:
        from ..parallel import WORLD

        if WORLD.rank == 0:
            print("msy: interrupted", file=sys.stderr, flush=True)
        if WORLD.size > 1:
            # Rank 0 speaks first, and the launcher needs a moment to pass that on.
            time.sleep(5 if WORLD.rank else 0.2)
            WORLD.Abort(_FAILED)
        return _FAILED
