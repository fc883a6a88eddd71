"""Serves the page on loopback. Its routes are released: add to them, and remove none."""

import asyncio
import json
import socket
import threading
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from re import fullmatch

import uvicorn
from pydantic_core import PydanticSerializationError, to_json
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import Request
from starlette.responses import (
    FileResponse,
    HTMLResponse,
    PlainTextResponse,
    Response,
    StreamingResponse,
)
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from vnacal.errors import InputError
from vnacal.findings import naming_options
from vnacal.page.display.removal import fields_html
from vnacal.page.forms.control_names import as_control
from vnacal.page.guiding import sentence
from vnacal.page.live.saving import PendingSave, Saver
from vnacal.page.screen import Fields, Json
from vnacal.page.session import Session
from vnacal.page.stages import result_tools
from vnacal.page.stages.workbench import REFUSALS
from vnacal.views.markup import POLICY as REPORT_POLICY

_STATIC = Path(__file__).with_name("static")
# Named here because Windows takes them from its registry, where .js is often plain text.
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
# An exported picture passes through a data address on its way from SVG to PNG.
_PAGE_POLICY = "default-src 'self'; img-src 'self' data:; object-src 'none'"
_EVERY_POLICY = "; frame-ancestors 'none'; base-uri 'none'; form-action 'none'"
_LONGEST_REQUEST = 65_536
_LOOK_AGAIN_S = 0.05


class _OwnPageOnly:
    """Refuses other sites' requests, and Host names that a site could point at loopback."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                policy = headers.get("Content-Security-Policy", _PAGE_POLICY)
                headers["Content-Security-Policy"] = policy + _EVERY_POLICY
                headers["X-Content-Type-Options"] = "nosniff"
                headers["Cross-Origin-Resource-Policy"] = "same-origin"
                headers["Cache-Control"] = "no-store"
            await send(message)

        given = Headers(scope=scope)
        host = given.get("host", "")
        # Any port, so that the page can be reached through an SSH tunnel.
        is_own = (
            fullmatch(r"(127\.0\.0\.1|localhost)(:[0-9]+)?", host)
            and given.get("origin", f"http://{host}") == f"http://{host}"
            and given.get("sec-fetch-site", "none") in ("none", "same-origin")
        )
        refusal = PlainTextResponse("Type the address that vnacal bench printed.", 403)
        await (self._app if is_own else refusal)(scope, receive, send_guarded)


def _naming_controls(app: ASGIApp) -> ASGIApp:
    """The threads that work for a request take this over from it."""

    async def handle(scope: Scope, receive: Receive, send: Send) -> None:
        with naming_options(as_control):
            await app(scope, receive, send)

    return handle


def _json(value: Json, status: int = 200) -> Response:
    # As ASCII, since a file's name may hold bytes that are not valid Unicode.
    return Response(json.dumps(value, allow_nan=False), status, media_type="application/json")


def _quick_json(value: Json) -> Response:
    """For traces, whose numbers take the standard library ten times as long."""
    try:
        return Response(to_json(value, inf_nan_mode="null"), media_type="application/json")
    except PydanticSerializationError:
        return _json(value)


async def _fields(request: Request) -> Fields:
    # No site can send this type without the browser asking us first.
    if request.headers.get("content-type", "").partition(";")[0] != "application/json":
        raise InputError("the request must be JSON")
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > _LONGEST_REQUEST:
            raise InputError("the request is too long")
    try:
        fields = json.loads(body)
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict) or not all(isinstance(v, str) for v in fields.values()):
        raise InputError("the request must be a JSON object of texts")
    return fields


def _posted(path: str, handle: Callable[[Fields], Json | None]) -> Route:
    async def endpoint(request: Request) -> Response:
        try:
            reply = await run_in_threadpool(handle, await _fields(request))
            return _json(reply or {})
        except REFUSALS as error:
            return _refused(error)

    return Route(f"/api/{path}", endpoint, methods=["POST"])


def _refused(error: Exception) -> Response:
    return _json({"error": sentence(str(error))}, 400)


async def _reply_to(pending: PendingSave, saver: Saver, request: Request) -> AsyncIterator[str]:
    """Spaces while the press waits, and then its JSON."""
    try:
        while pending.reply is None and not await request.is_disconnected():
            yield " "
            await asyncio.sleep(_LOOK_AGAIN_S)
    finally:
        # Whoever no longer waits may go on to the next device.
        saver.give_up("the tab or program that asked for it was closed or stopped waiting", pending)
    yield json.dumps(pending.reply)


def _file(path: Path) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        return FileResponse(path, media_type=_MEDIA_TYPES[path.suffix])

    return endpoint


def _index(request: Request) -> Response:
    page = (_STATIC / "index.html").read_text(encoding="utf-8")
    return HTMLResponse(page.replace("<!-- options of de-embedding -->", fields_html()))


def _application(session: Session) -> ASGIApp:
    def state(request: Request) -> Response:
        seen = request.query_params
        return _quick_json(session.screen.state(seen.get("revision"), seen.get("charts")))

    def report(request: Request) -> Response:
        if (opened := session.opened) is None:
            return PlainTextResponse("No calibration is open.", 404)
        try:
            page = result_tools.report(opened, request.query_params).encode("utf-8", "replace")
        except InputError as error:
            return PlainTextResponse(sentence(str(error)), 400)
        return HTMLResponse(page, headers={"Content-Security-Policy": REPORT_POLICY})

    def saved(request: Request) -> Response:
        try:
            listed = session.live().saver.saved
        except InputError:
            return PlainTextResponse("No calibration is open.", 404)
        if request.url.path.endswith(".csv"):
            return Response(listed.as_csv(), media_type="text/csv")
        return _json(listed.view())

    async def save(request: Request) -> Response:
        try:
            fields, live = await _fields(request), session.live()
            pending = await run_in_threadpool(live.save, fields)
        except REFUSALS as error:
            return _refused(error)
        parts = _reply_to(pending, live.saver, request)
        # A browser may give up on a reply that is silent for as long as a slow sweep takes.
        if fields.get("keep_alive"):
            return StreamingResponse(parts, media_type="application/json")
        body = "".join([part async for part in parts]).lstrip()
        return Response(body, pending.status, media_type="application/json")

    served = [path for path in _STATIC.iterdir() if path.suffix in _MEDIA_TYPES]
    routes = [
        Route("/", _index),
        Route("/index.html", _index),
        *(Route(f"/{path.name}", _file(path)) for path in served),
        Route("/report", report),
        Route("/api/state", state),
        _posted("answer", session.answer),
        _posted("preview", session.setup.preview),
        _posted("choose", session.choose_device),
        _posted("live", lambda fields: session.live().change(fields)),
        Route("/api/save", save, methods=["POST"]),
        Route("/api/saved", saved),
        Route("/saved-sweeps.csv", saved),
    ]
    return _OwnPageOnly(_naming_controls(Starlette(routes=routes)))


@contextmanager
def serving(session: Session, port: int) -> Iterator[str]:
    """Runs the session and its server in the background, and gives the page's address."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise InputError(
            f"port {port} is taken or not allowed; give another with --port, or 0 for any free one"
        ) from error
    # Accepted sockets inherit this. Without it each reply may wait 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    server = uvicorn.Server(
        uvicorn.Config(
            _application(session),
            log_config=None,
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=2,
        )
    )
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    with listener:
        session.start()
        thread.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}/"
        finally:
            server.should_exit = True
            session.stop()
            thread.join()
