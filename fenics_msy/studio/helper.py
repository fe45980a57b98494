"""The process that answers the server's questions about geometry, one line of JSON each."""

import json
import os
import sys
from importlib import import_module

from ..errors import MsyError


def main() -> None:
    """A bug ends it with its traceback, and the server starts another."""
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # Whatever a library prints is no answer.
    import_module("fenics_msy.fem")  # Says what to install if DOLFINx is missing.
    import_module("fenics_msy.solid.output.scene")
    from . import domains, results

    domains.warm_up()
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        try:
            answer = (getattr(domains, name, None) or getattr(results, name))(*arguments)
        except MsyError as error:
            answer = {"error": {"key": getattr(error, "key", None), "message": str(error)}}
        print(json.dumps(answer, allow_nan=False), file=answers, flush=True)


if __name__ == "__main__":
    main()
