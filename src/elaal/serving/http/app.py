"""The service's own routes. None of them changes anything, and none waits for the store."""

import json
from collections.abc import Callable, Coroutine
from functools import lru_cache
from importlib.metadata import version
from typing import Any
from urllib.parse import parse_qsl

from fastapi import FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse, PlainTextResponse
from fastapi.routing import APIRoute
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from pydantic import BaseModel

from elaal.serving.http import ofrep, table
from elaal.serving.http.monitor import Health, Monitor
from elaal_client.contexts import Context
from elaal_client.decisions import Decision, Reason
from elaal_client.replica import Replica

_PARAMETERS = {
    "user_id": "The user's or device's id, as the logs will have it. Empty if there is none.",
    "query": "The query as it was typed.",
}
_CONTEXT: dict[str, Any] = {
    "name": "context",
    "in": "query",
    "description": "One parameter for each of the home's dimensions, such as country=PL.",
    "style": "form",
    "explode": True,
    "schema": {"type": "object", "additionalProperties": {"type": "string"}},
}


class Answer(BaseModel):
    """How many ads to ask for, and why. Log `cohort` and `ad_load` with the search."""

    cohort: str
    ad_load: int
    reason: Reason
    version: str


class Refusal(BaseModel):
    detail: str


class _DirectRoute(APIRoute):
    """Hands the request to the endpoint as it is: resolving parameters costs many decisions."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        return self.endpoint


def create_app(replica: Replica, job_metrics: Callable[[], bytes] = bytes) -> FastAPI:
    """Returns the service. `job_metrics` reads what `/metrics` offers beside the service's own."""
    # FastAPI's documentation pages fetch their scripts from a third party, so they are off.
    app = FastAPI(title="elaal", version=version("elaal"), docs_url=None, redoc_url=None)
    monitor = Monitor(replica)

    def decide_and_count(user_id: str, query: str, given: Context) -> Decision:
        decisions = replica.decisions
        # A request that names no dimension has no context, whatever else it carries.
        has_context = any(name in given for name in decisions.context_names)
        decision = decisions.decide(user_id, query, given if has_context else None)
        monitor.count(decision)
        return decision

    schema = {"type": "string"}
    parameters = [
        {"name": name, "in": "query", "required": True, "description": meaning, "schema": schema}
        for name, meaning in _PARAMETERS.items()
    ]
    parameters.append(_CONTEXT)

    async def decide(request: Request) -> Response:
        """The ad load for one search."""
        text = request.scope["query_string"].decode(errors="replace")
        pairs = parse_qsl(text, keep_blank_values=True)
        try:
            user_id, query = (_one_value(name, pairs) for name in _PARAMETERS)
        except ValueError as error:
            return JSONResponse({"detail": str(error)}, status_code=422)
        decision = decide_and_count(user_id, query, dict(pairs))
        return Response(_body(decision), media_type="application/json")

    app.router.add_api_route(
        "/v1/decide",
        decide,
        response_model=Answer,
        responses={422: {"model": Refusal}},
        openapi_extra={"parameters": parameters},
        route_class_override=_DirectRoute,
    )

    @app.head("/healthz", include_in_schema=False)
    @app.get("/healthz")
    async def health() -> Health:
        """Always 200, since an old table still answers: read `status` to raise an alert."""
        return monitor.health()

    @app.get("/metrics", response_class=PlainTextResponse)
    async def metrics() -> Response:
        """For Prometheus."""
        body = generate_latest(monitor) + await run_in_threadpool(job_metrics)
        return Response(body, media_type=CONTENT_TYPE_PLAIN_0_0_4)

    app.include_router(table.create_router(replica))
    app.include_router(ofrep.create_router(decide_and_count))
    return app


def _one_value(name: str, pairs: list[tuple[str, str]]) -> str:
    values = [value for key, value in pairs if key == name]
    if len(values) != 1:
        raise ValueError(
            f"`{name}` is {'repeated' if values else 'missing'}. Ask for "
            "/v1/decide?user_id=...&query=..., with both values percent-encoded; either may be "
            "empty."
        )
    return values[0]


@lru_cache(maxsize=1024)
def _body(decision: Decision) -> bytes:
    return json.dumps(decision._asdict()).encode()
