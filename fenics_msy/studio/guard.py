"""Who may ask the studio for anything: its own page, with its token."""

import ipaddress
import secrets
import socket
from contextlib import suppress
from urllib.parse import urlsplit

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse
from starlette.middleware.base import RequestResponseEndpoint

# Vue compiles the page's templates, which needs the eval. Nothing may come from another place.
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; script-src 'self' 'unsafe-eval'; "
    "img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


class Guard:
    def __init__(self, host: str, port: int) -> None:
        self.token, self._cookie = secrets.token_urlsafe(24), f"msy-studio-{port}"
        self._is_open = not _is_loopback(host)
        self._names = {"localhost", host.lower(), *[socket.gethostname().lower()] * self._is_open}

    async def __call__(self, request: Request, serve: RequestResponseEndpoint) -> Response:
        host, origin = request.headers.get("host", ""), request.headers.get("origin")
        stated = request.query_params.get("token")
        offered = stated or request.headers.get("authorization", "").rpartition(" ")[2]
        offered = offered or request.cookies.get(self._cookie, "")
        if not self._is_ours(host):
            response: Response = PlainTextResponse("The studio does not answer to that host.", 403)
        elif origin is not None and origin.partition("://")[2] != host:
            response = PlainTextResponse("The studio answers only its own page.", 403)
        elif not secrets.compare_digest(offered.encode(), self.token.encode()):
            text = "The token is missing or old. Open the address that `msy studio` has printed."
            response = PlainTextResponse(text, 403)
        else:
            response = await serve(request)
            if stated:
                response.set_cookie(self._cookie, self.token, httponly=True, samesite="strict")
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    def _is_ours(self, host: str) -> bool:
        """Any port will do, since a tunnel or a container changes it. No name can be rebound."""
        with suppress(ValueError):
            name = urlsplit(f"//{host}").hostname or ""
            return name in self._names or ipaddress.ip_address(name).is_loopback or self._is_open
        return False


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"
