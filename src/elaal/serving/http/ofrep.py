"""OpenFeature's remote evaluation protocol (OFREP), for the one flag `ad_load`.

The service sends no CORS headers, so a provider in a browser needs a proxy. When the service is out
of reach, an SDK serves the caller's own default, which knows no rules.
"""

import json
from collections.abc import Callable
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, ConfigDict, Field
from pydantic.alias_generators import to_camel
from starlette.requests import ClientDisconnect

from elaal_client.contexts import Context
from elaal_client.decisions import Decision, Reason

FLAG = "ad_load"
_MAX_BODY_BYTES = 256 * 1024
# Of the protocol's five reasons, STATIC would let a client cache the value for everyone, and
# DISABLED may have it serve its own default. The metadata has our own reason.
_OPENFEATURE_REASONS: dict[Reason, str] = {
    "static": "SPLIT",
    "policy": "TARGETING_MATCH",
    "rule": "TARGETING_MATCH",
    "default": "SPLIT",
    "stale": "UNKNOWN",
    "outside": "SPLIT",
}
_EXAMPLE = {"context": {"targetingKey": "device-17", "query": "maps"}}
_REQUEST_BODY = {
    "requestBody": {
        "required": True,
        "content": {"application/json": {"schema": {"type": "object"}, "example": _EXAMPLE}},
    }
}


class Evaluation(BaseModel):
    key: str = FLAG
    value: int = Field(description="The ad load.")
    variant: str = Field(description="The cohort.")
    reason: str
    metadata: dict[str, str] = Field(description="The decision's cohort, reason and version.")


class Failure(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, validate_by_name=True)

    key: str
    error_code: str
    error_details: str


class Evaluations(BaseModel):
    flags: list[Evaluation | Failure]


class _RefusalError(Exception):
    def __init__(self, code: str, cause: str) -> None:
        details = f"{cause}. Send a body like {json.dumps(_EXAMPLE)}."
        self.failure = Failure(key=FLAG, error_code=code, error_details=details)


class _IncompleteError(_RefusalError):
    """The request is sound, but its context does not have all that the flag needs."""


def create_router(decide: Callable[[str, str, Context], Decision]) -> APIRouter:
    router = APIRouter(
        prefix="/ofrep/v1/evaluate", tags=["OFREP"], responses={400: {"model": Failure}}
    )

    async def evaluate(request: Request) -> Evaluation:
        decision = decide(*_search(await _read_json(request)))
        return Evaluation(
            value=decision.ad_load,
            variant=decision.cohort,
            reason=_OPENFEATURE_REASONS[decision.reason],
            metadata={name: getattr(decision, name) for name in ("cohort", "reason", "version")},
        )

    @router.post(
        "/flags/{key}",
        response_model=Evaluation,
        responses={404: {"model": Failure}},
        openapi_extra=_REQUEST_BODY,
    )
    async def evaluate_flag(key: str, request: Request) -> Evaluation | Response:
        """The flag `ad_load`, for the `targetingKey` (the user), `query` and any dimensions."""
        if key != FLAG:
            details = f"The only flag is `{FLAG}`."
            return _refuse(
                404, Failure(key=key, error_code="FLAG_NOT_FOUND", error_details=details)
            )
        try:
            return await evaluate(request)
        except _RefusalError as refusal:
            return _refuse(400, refusal.failure)

    @router.post("/flags", response_model=Evaluations, openapi_extra=_REQUEST_BODY)
    async def evaluate_all_flags(request: Request) -> Evaluations | Response:
        """The same, in the form that client-side SDKs ask for."""
        try:
            return Evaluations(flags=[await evaluate(request)])
        except _IncompleteError as refusal:
            # A provider asks as it starts, before any search, and a 400 would stop it.
            return Evaluations(flags=[refusal.failure])
        except _RefusalError as refusal:
            return _refuse(400, refusal.failure)

    return router


async def _read_json(request: Request) -> Any:
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > _MAX_BODY_BYTES:
                raise _RefusalError("GENERAL", f"The body is over {_MAX_BODY_BYTES} bytes long")
        return json.loads(body)
    except (ValueError, RecursionError, ClientDisconnect):
        raise _RefusalError("PARSE_ERROR", "The body is not JSON") from None


def _search(body: Any) -> tuple[str, str, Context]:
    context = body.get("context", {}) if isinstance(body, dict) else None
    if not isinstance(context, dict):
        raise _RefusalError("INVALID_CONTEXT", "The body and its `context` must be objects")
    if context.get("targetingKey") is None:
        raise _IncompleteError("TARGETING_KEY_MISSING", "`targetingKey`, the user's id, is missing")
    if context.get("query") is None:
        raise _IncompleteError("INVALID_CONTEXT", "The context needs `query`, as a string")
    for name in ("targetingKey", "query"):
        if not isinstance(context.get(name), str):
            raise _RefusalError("INVALID_CONTEXT", f"The context needs `{name}`, as a string")
    return context["targetingKey"], context["query"], context


def _refuse(status: int, failure: Failure) -> Response:
    return JSONResponse(failure.model_dump(by_alias=True), status_code=status)
