"""The requests that the page makes. They are its own, and no public interface."""

import json
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from ...profiles import EndfireError, InputError
from ..monitor import Cancelled
from .access import OPEN_PATH
from .asked import Asked
from .drafts import DOWNLOADS
from .station import PARK, Busy
from .views import View, setup_view
from .work import Work

_STATIC = Path(__file__).with_name("static")
# By suffix, since Windows may have another idea of what a script is.
_MEDIA = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


class _Nothing(BaseModel):
    model_config = ConfigDict(extra="forbid")


class _Drafting(_Nothing):
    tab: str = Field(max_length=64)
    serial: int
    asked: Asked
    advising: bool = False


class _OfBeam(_Nothing):
    id: int


class _Download(_OfBeam):
    name: str = Field(pattern=f"^({'|'.join(DOWNLOADS).replace('.', '[.]')})$")


class _Polling(_Nothing):
    tab: str = ""
    readings_of: int = 0
    readings_seen: int = Field(0, ge=0)


class _Answer(_Nothing):
    prompt: str


Body = TypeVar("Body", bound=BaseModel)


def _api(name: str, form: type[Body], handle: Callable[[Body], Any], *, is_slow: bool = False) -> Route:
    """Only slow work goes to other threads, so that a park never waits for one of those to be free."""

    def respond(body: Body) -> Response:
        result = handle(body)
        if isinstance(result, Response):
            return result
        return Response(json.dumps(result, default=asdict, allow_nan=False), media_type="application/json")

    async def endpoint(request: Request) -> Response:
        try:
            body = form.model_validate_json(await request.body() or b"{}")
        except ValidationError as error:
            problems = (f"{'.'.join(map(str, each['loc']))}: {each['msg']}" for each in error.errors())
            raise InputError("; ".join(problems)) from None
        return await run_in_threadpool(respond, body) if is_slow else respond(body)

    return Route(f"/api/{name}", endpoint, methods=["POST"])


def _file(path: str, name: str) -> Route:
    content = (_STATIC / name).read_bytes()

    async def endpoint(_: Request) -> Response:
        return Response(content, media_type=_MEDIA[name.rpartition(".")[2]])

    return Route(path, endpoint)


def _failure(_: Request, error: Exception) -> Response:
    return PlainTextResponse(str(error), 409 if isinstance(error, Busy | Cancelled) else 400)


def application(work: Work) -> Starlette:
    station, drafts = work.station, work.drafts
    array = station.controller

    def state(body: _Polling) -> View:
        return station.state(body.readings_of, body.readings_seen) | {"searched": drafts.share_searched(body.tab)}

    def download(body: _Download) -> Response:
        disposition = {"Content-Disposition": f'attachment; filename="{body.name}"'}
        return Response(drafts.download(body.id, body.name), headers=disposition, media_type=DOWNLOADS[body.name])

    names = [each.name for each in _STATIC.iterdir() if each.name != "index.html"]
    routes = [
        _file("/", "index.html"),
        *(_file(OPEN_PATH + name, name) for name in names),
        _api("setup", _Nothing, lambda _: setup_view(array.profile, bool(array.simulator))),
        _api("state", _Polling, state),
        _api("live", _Nothing, lambda _: station.live_curve(), is_slow=True),
        _api("ideal", _Drafting, lambda body: drafts.ideal(body.tab, body.serial, body.asked), is_slow=True),
        _api("search", _Drafting, lambda body: drafts.search(**dict(body)), is_slow=True),
        _api("shown", _OfBeam, lambda body: drafts.shown(body.id).view),
        _api("download", _Download, download, is_slow=True),
        _api("apply", _OfBeam, lambda body: station.start("apply", partial(work.apply, drafts.shown(body.id)))),
        _api("measure", _OfBeam, lambda body: station.start("measure", partial(work.measure, drafts.shown(body.id)))),
        _api("tune", Asked, lambda asked: station.start("tune", partial(work.tune, asked))),
        _api("check", _Nothing, lambda _: station.start("check", work.check)),
        _api("park", _Nothing, lambda _: station.start(PARK, work.park)),
        _api("cancel", _Nothing, lambda _: station.cancel()),
        _api("answer", _Answer, lambda body: station.answer(body.prompt)),
    ]
    return Starlette(routes=routes, exception_handlers={EndfireError: _failure})
