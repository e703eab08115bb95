"""Pause, resume, roll back and release: a page that asks, then a form that acts.

The form carries a signed token, which another site can neither read nor make. It names the login,
the action and how many such acts there have been, so a form that is sent twice, or too late,
does nothing.
"""

from dataclasses import dataclass
from typing import Annotated, Literal, get_args

from fastapi import APIRouter, Depends, Form, HTTPException, Request, Response
from fastapi.responses import RedirectResponse
from itsdangerous import BadData, URLSafeTimedSerializer

from elaal.console.environment import configured_home
from elaal.console.tab.pages import page
from elaal.home import Home
from elaal.jobs.operate.pause import default_load, pause, pause_in_any_store, resume, serving_table
from elaal.jobs.operate.rollback import release, roll_back
from elaal.settings.cohorts import MAX_AD_LOAD
from elaal.store import audit_log
from elaal.store.exports import Exports, unpaused

Action = Literal["pause", "resume", "rollback", "release"]

_TOKEN_SECONDS = 15 * 60

router = APIRouter(prefix="/control")


class RefusedRequestError(HTTPException):
    """A refusal whose text is shown to the reader, unlike that of Airflow's refusals."""


@dataclass(frozen=True)
class Operator:
    """A login that may trigger the hourly DAG."""

    name: str
    secret: str
    """The key that signs this login's forms. Every API server must have the same."""


def operator_if_any() -> Operator | None:
    """Returns no operator. `create_tab` may replace this dependency with one that finds one."""
    return None


MaybeOperator = Annotated[Operator | None, Depends(operator_if_any)]


def _require_operator(operator: MaybeOperator) -> Operator:
    if operator is None:
        raise RefusedRequestError(403, "This needs a login that may trigger the DAG elaal_hourly.")
    return operator


AnOperator = Annotated[Operator, Depends(_require_operator)]


@router.get("/{action}")
def ask(request: Request, action: Action, operator: AnOperator) -> Response:
    is_pause = action == "pause"
    home = configured_home(any_format=is_pause)
    exports = Exports(home.exports)
    live = serving_table(home) if is_pause else exports.require_live()
    held, paused = (None, None) if is_pause else (exports.held(), exports.paused())
    if action == "resume":
        paused = pause_in_any_store(home)
    serving, default = held or unpaused(live.version), default_load(home, live)
    arms = {cohort.ad_load for cohort in live.assignment.cohorts if cohort.ad_load is not None}
    versions = exports.versions()
    return page(
        request,
        "confirm.html",
        action=action,
        token=_signer(operator, action).dumps(_situation(home)),
        operator=operator.name,
        serving=serving,
        paused=paused,
        held=held,
        loads=sorted(arms | {default}),
        default_load=default,
        earlier=versions[: versions.index(serving)][::-1] if serving in versions else [],
    )


@router.post("/{action}")
def act(
    request: Request,
    action: Action,
    operator: AnOperator,
    token: Annotated[str, Form()] = "",
    load: Annotated[int | None, Form(ge=0, le=MAX_AD_LOAD)] = None,
    version: Annotated[str | None, Form()] = None,
) -> Response:
    home, actor = configured_home(any_format=action == "pause"), f"{operator.name} in Airflow"
    _require_own_form(request, _signer(operator, action), token, home)
    match action:
        case "pause":
            pause(home, load, actor)
        case "resume":
            resume(home, actor)
        case "rollback":
            roll_back(home, version, actor)
        case "release":
            release(home, actor)
    return RedirectResponse(f"{request.scope['root_path']}/", 303)


def _require_own_form(
    request: Request, signer: URLSafeTimedSerializer, token: str, home: Home
) -> None:
    if request.headers.get("Sec-Fetch-Site", "same-origin") != "same-origin":
        raise RefusedRequestError(403, "Nothing was changed: the request came from another site.")
    try:
        situation = signer.loads(token, max_age=_TOKEN_SECONDS)
    except BadData:
        raise RefusedRequestError(
            403, "Nothing was changed: the form has expired, or is not yours. Open it again."
        ) from None
    if situation != _situation(home):
        raise RefusedRequestError(
            409,
            "Nothing was changed: since this form was opened, it has been sent already or somebody "
            "else has acted. See the overview, then open it again if need be.",
        )


def _signer(operator: Operator, action: Action) -> URLSafeTimedSerializer:
    return URLSafeTimedSerializer(operator.secret, salt=f"elaal {action} by {operator.name}")


def _situation(home: Home) -> int:
    """Counts the pauses, resumptions, rollbacks and releases in the audit log.

    Publishes do not count, since an hourly one must not stand in the way of a pause.
    """
    return sum(event.action in get_args(Action) for event in audit_log.events(home))
