"""Who may operate the page: a browser on this computer that has the token, and no other site in that browser."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

#: The script and the style hold no secret, and a browser fetches them with no token.
OPEN_PATH = "/static/"
MOST_BODY_BYTES = 16 * 1024

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    # The page's address holds the token.
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
}


class Guarded:
    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self._app, self._token = app, token.encode()
        # Any other name may be one that another site has pointed at this computer.
        self._hosts = [f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")]

    def _refusal(self, request: HTTPConnection) -> tuple[int, str] | None:
        headers, path = request.headers, request.scope["path"]
        if (host := headers.get("host")) not in self._hosts:
            return 403, f"This page is served only as {' or '.join(self._hosts)}."
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return 403, "Another site may not operate this page."
        token = request.query_params.get("token", "") if path == "/" else headers.get("x-token", "")
        if not (path.startswith(OPEN_PATH) or secrets.compare_digest(token.encode(), self._token)):
            return 403, "The token is missing or old. Open the address that `endfire serve` printed."
        if "transfer-encoding" in headers or int(headers.get("content-length", 0)) > MOST_BODY_BYTES:
            return 413, f"A request must state its length, of {MOST_BODY_BYTES} bytes at most."
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = self._refusal(HTTPConnection(scope))
        app = PlainTextResponse(refusal[1], refusal[0]) if refusal else self._app
        await app(scope, receive, with_headers)
