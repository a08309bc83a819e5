"""The page's routes, the guard in front of them, and the thread that serves them on 127.0.0.1."""

import json
import os
import re
import secrets
import socket
import sys
import threading
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import copy_context
from importlib.resources import files
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.background import BackgroundTask
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from sleepnet.core import SleepnetError
from sleepnet.review.session import Session
from sleepnet.review.store import Conflict
from sleepnet.review.traces import BANDS

# Any port, since SSH may forward from another one.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:\d{1,5})?")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_MEDIA_TYPES = {
    "html": "text/html",
    "css": "text/css",
    "js": "text/javascript",
    "svg": "image/svg+xml",
}
_LARGEST_BODY = 2**18
_MOST_TRACES = 64
_MARGIN = 0.1  # of an epoch, shown of each neighbour
# With Python's 5 ms, a page turn would wait that long for a refit at each of its many array calls.
_SWITCH_SECONDS = 2e-4

Fields = Mapping[str, Any]


class _BadRequest(SleepnetError):
    pass


_STATUSES: dict[type[Exception], int] = {_BadRequest: 400, Conflict: 409}


class _Guard:
    """Lets a request in only with the token, and from the page's own host and origin."""

    def __init__(self, app: ASGIApp, token: str) -> None:
        self._app, self._token = app, token.encode()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = PlainTextResponse("Open the whole address that sleepnet printed.", 403)
        await (self._app if self._allows(scope) else refusal)(scope, receive, send_with_headers)

    def _allows(self, scope: Scope) -> bool:
        headers = Headers(scope=scope)
        host, given = headers.get("host", ""), scope["path"].removeprefix("/").partition("/")[0]
        return (
            _OWN_HOST.fullmatch(host) is not None
            and all(origin == f"http://{host}" for origin in headers.getlist("origin"))
            and secrets.compare_digest(given.encode(errors="replace"), self._token)
        )


class _Routes:
    """Each method takes a request's query or JSON body, and runs in a worker thread."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._epochs = range(len(session.store.labels))
        self._labels = range(-1, session.store.labels.n_stages)
        self._channels = range(len(session.traces))

    def setup(self, _: Fields) -> Any:
        return self._session.setup()

    def state(self, fields: Fields) -> Any:
        unchanged = fields.get("known") == self._session.version
        return Response(status_code=204) if unchanged else self._session.state()

    def traces(self, fields: Fields) -> Any:
        epoch = _whole(fields.get("epoch"), self._epochs)
        channels = [_whole(one, self._channels) for one in fields.get("channels", "").split(",")]
        band, mains = fields.get("band", "sleep"), fields.get("mains", "0")
        if band not in BANDS or mains not in ("0", "50", "60") or len(channels) > _MOST_TRACES:
            raise _BadRequest(f"Ask for a known filter, and for {_MOST_TRACES} channels at most.")
        seconds = self._session.store.labels.epoch_seconds
        start, stop = (epoch - _MARGIN) * seconds, (epoch + 1 + _MARGIN) * seconds
        return self._session.traces.read(channels, start, stop, band, float(mains) or None)

    def spindles(self, fields: Fields) -> Any:
        return self._session.traces.spindles(_whole(fields.get("channel"), self._channels))

    def spectrogram(self, _: Fields) -> Any:
        image = self._session.learning.spectrogram
        return Response(image, 200 if image else 404, media_type="image/png")

    def score(self, fields: Fields) -> Any:
        label, was = (_whole(fields.get(name), self._labels) for name in ("label", "was"))
        self._session.score(_whole(fields.get("epoch"), self._epochs), label, was)
        return self._session.state()

    def undo(self, fields: Fields) -> Any:
        return self._step("undo", fields)

    def redo(self, fields: Fields) -> Any:
        return self._step("redo", fields)

    def view(self, fields: Fields) -> Any:
        self._session.keep_view(dict(fields))
        return Response(status_code=204)

    def save(self, _: Fields) -> Any:
        self._session.save()
        return self._session.state()

    def finish(self, _: Fields) -> Any:
        try:
            self._session.save()
        except SleepnetError:
            if self._session.learning.learner is None:  # unlike a full disk, this cannot be cured
                self._session.finished.set()
            raise
        ending = BackgroundTask(self._session.finished.set)
        return JSONResponse(self._session.state(), background=ending)

    def _step(self, direction: str, fields: Fields) -> Any:
        epoch = self._session.step(direction, _whole(fields.get("revision"), range(2**53)))
        return self._session.state() | {"epoch": epoch}


def _whole(value: Any, allowed: range) -> int:
    if not re.fullmatch(r"-?[0-9]{1,16}", str(value)) or int(value) not in allowed:
        raise _BadRequest(f"Give a whole number from {allowed[0]} to {allowed[-1]}.")
    return int(value)


def _refuse_constant(name: str) -> None:
    raise ValueError(name)


async def _body(request: Request) -> Fields:
    content = b""
    async for part in request.stream():
        content += part
        if len(content) > _LARGEST_BODY:
            raise _BadRequest(f"Send at most {_LARGEST_BODY} bytes.")
    try:
        fields = json.loads(content, parse_constant=_refuse_constant)
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict):
        raise _BadRequest("Send a JSON object.")
    return fields


def _route(handler: Callable[[Fields], Any], method: str) -> Route:
    async def endpoint(request: Request) -> Response:
        try:
            fields = await _body(request) if method == "POST" else request.query_params
            answer = await run_in_threadpool(handler, fields)
        except (SleepnetError, OSError) as error:
            return JSONResponse({"error": str(error)}, _STATUSES.get(type(error), 500))
        return answer if isinstance(answer, Response) else JSONResponse(answer)

    return Route(f"/api/{handler.__name__}", endpoint, methods=[method])


def _page_routes() -> Iterator[Route]:
    """A route for each of the page's files, so that no request names a path."""

    def fixed(content: bytes, media_type: str) -> Callable[[Request], Awaitable[Response]]:
        async def endpoint(_: Request) -> Response:
            return Response(content, media_type=media_type)

        return endpoint

    for file in files(__package__).joinpath("page").iterdir():
        if media_type := _MEDIA_TYPES.get(file.name.rpartition(".")[2]):
            path = "/" + file.name.removesuffix("index.html")
            yield Route(path, fixed(file.read_bytes(), media_type))


def _application(session: Session, token: str) -> ASGIApp:
    api = _Routes(session)
    reading = (api.setup, api.state, api.traces, api.spindles, api.spectrogram)
    changing = (api.score, api.undo, api.redo, api.view, api.save, api.finish)
    routes = [*_page_routes(), *(_route(handler, "GET") for handler in reading)]
    routes += [_route(handler, "POST") for handler in changing]
    return _Guard(Starlette(routes=[Mount(f"/{token}", routes=routes)]), token)


def listen(port: int) -> socket.socket:
    """A socket on 127.0.0.1; port 0 takes a free one."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except (OSError, OverflowError) as error:
        cause = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
        raise SleepnetError(
            f"Cannot serve on port {port}: {cause}. Choose another, or 0 for any free one."
        ) from error
    # Accepted connections inherit this. Without it, each small answer waits 40 ms for an ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@contextmanager
def serving(session: Session, listener: socket.socket) -> Iterator[str]:
    """Serve from a thread, which also works in a notebook. Yields the address with its token."""
    token = secrets.token_urlsafe(24)
    config = uvicorn.Config(
        _application(session, token),
        log_config=None,
        access_log=False,  # it would hold the token
        lifespan="off",
        ws="none",
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=5,
    )
    server, usual_switch = uvicorn.Server(config), sys.getswitchinterval()
    address = f"http://127.0.0.1:{listener.getsockname()[1]}/{token}/"
    thread = threading.Thread(target=copy_context().run, args=(server.run, [listener]), daemon=True)
    sys.setswitchinterval(_SWITCH_SECONDS)
    thread.start()
    try:
        yield address
    finally:
        server.should_exit = True
        sys.setswitchinterval(usual_switch)
        thread.join()
