"""Serving the studio."""

import socket
import threading
import webbrowser
from contextlib import closing, suppress
from importlib.util import find_spec
from pathlib import Path

import uvicorn
from fastapi import FastAPI, Request
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles

from ..errors import ConfinedError, InputError, MsyError
from ..problem.problem import Problem
from .documents import StaleError, UntrustedError
from .guard import Guard
from .remote import Remote
from .routes import build_routes
from .workspace import TooLargeError, Workspace

_USUAL_PORT = 8650
_PAGE = Path(__file__).parent / "page"
# The page's libraries, as NiceGUI ships them.
_LIBRARIES = {
    "vue.js": "static/vue.esm-browser.prod.js",
    "three.js": "elements/scene/dist/index.js",
}
_STATUSES = {
    ConfinedError: 403,
    UntrustedError: 403,
    StaleError: 409,
    TooLargeError: 413,
    InputError: 400,
}


def serve(path: Path | None, host: str, port: int | None, *, browse: bool) -> None:
    """Until it is interrupted. Its jobs go on after that."""
    workspace = Workspace(Path.cwd())
    first = path and workspace.locate(path)
    if first and not first.exists():
        raise InputError(f"{path}: does not exist")
    with closing(_listen(host, port)) as listener, closing(Remote(workspace)) as remote:
        guard = Guard(host, port := listener.getsockname()[1])
        app = _build_app(workspace, remote, guard, first)
        shown = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(
            host, f"[{host}]" if ":" in host else host
        )
        print(address := f"http://{shown}:{port}/?token={guard.token}", flush=True)
        print(
            "The studio is at that address. Ctrl-C ends it, and leaves its jobs running.",
            flush=True,
        )
        # The first problem would wait for the library of units.
        threading.Thread(target=Problem.from_template, args=["cantilever"], daemon=True).start()
        if browse:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        config = uvicorn.Config(
            app, log_level="warning", timeout_graceful_shutdown=1, ws="none", proxy_headers=False
        )
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])


def _listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if port is None:
        with suppress(OSError):
            return socket.create_server((host, _USUAL_PORT), family=family)
    try:
        return socket.create_server((host, port or 0), family=family)
    except (OSError, OverflowError) as error:
        raise InputError(
            f"cannot listen on {host}, port {port} ({error}); choose another"
        ) from None


def _build_app(workspace: Workspace, remote: Remote, guard: Guard, first: Path | None) -> FastAPI:
    app = FastAPI(openapi_url=None)
    app.middleware("http")(guard)
    app.include_router(build_routes(workspace, remote, first))
    if (shipper := find_spec("nicegui")) is None or shipper.origin is None:
        raise MsyError("the studio needs the package nicegui; install it with pip")
    libraries = {name: Path(shipper.origin).parent / its for name, its in _LIBRARIES.items()}

    @app.get("/lib/{name}")
    def serve_library(name: str) -> FileResponse:
        if name not in libraries:
            raise InputError(f"there is no library '{name}'")
        return FileResponse(libraries[name], media_type="text/javascript")

    @app.exception_handler(MsyError)
    @app.exception_handler(OSError)
    def explain(_: Request, error: Exception) -> JSONResponse:
        status = next((code for kind, code in _STATUSES.items() if isinstance(error, kind)), 500)
        return JSONResponse(
            {"error": {"key": getattr(error, "key", None), "message": str(error)}}, status
        )

    app.mount("/", StaticFiles(directory=_PAGE, html=True))
    return app
