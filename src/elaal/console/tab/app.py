"""The pages under `/elaal/`. They take neither the warehouse's lock nor a run's.

They show queries and revenue to any login that may read `elaal_hourly`. The API server must see the
home at the same path as the tasks do. For the controls, it must also be able to write there, and
needs the tasks' variables for Redis and the bucket.
"""

from collections.abc import Callable
from pathlib import Path

from fastapi import APIRouter, Depends, FastAPI, HTTPException, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException as AnyHTTPException

from elaal.console.environment import configured_home
from elaal.console.tab import controls, data_docs
from elaal.console.tab.loads import distribution
from elaal.console.tab.overview import overview
from elaal.console.tab.pages import DOCUMENTS, headers, page
from elaal.console.tab.query import look_up
from elaal.errors import ElaalError, UsageError
from elaal.store.exports import Exports
from elaal.store.serving import Serving

_MEDIA_TYPES = {"index.html": "text/html", "results.json": "application/json"}
_REFUSALS = {
    401: "Log in to Airflow first.",
    403: "This needs a login to Airflow that may read the DAG elaal_hourly.",
    404: "There is no such page.",
}

router = APIRouter()


def create_tab(
    require_login: Callable[..., object],
    find_operator: Callable[..., controls.Operator | None] = controls.operator_if_any,
) -> FastAPI:
    """Creates the tab's app from two FastAPI dependencies. `require_login` guards every route."""
    app = FastAPI(openapi_url=None, dependencies=[Depends(require_login)])
    app.dependency_overrides[controls.operator_if_any] = find_operator
    app.include_router(controls.router)
    app.include_router(router)
    for fault in (AnyHTTPException, RequestValidationError, ElaalError, OSError):
        app.add_exception_handler(fault, _fault_page)
    return app


@router.get("/")
def front(request: Request, operator: controls.MaybeOperator, query: str = "") -> Response:
    home = configured_home()
    if query.strip() and (live := Exports(home.exports).live()):
        serving = Serving.of(home, live)
        found = look_up(home, serving, query)
        return page(request, "query.html", query=query, serving=serving, found=found)
    may_act = operator is not None
    try:
        return page(request, "overview.html", overview=overview(home), may_act=may_act)
    except (ElaalError, OSError) as fault:  # the off switch must still be within reach
        return page(request, "fault.html", 503, message=str(fault), may_act=may_act)


@router.get("/table")
def live_table(request: Request) -> Response:
    home = configured_home()
    live = Exports(home.exports).live()
    serving = live and Serving.of(home, live)
    loads = serving and distribution(home, serving)
    return page(request, "table.html", live=live, serving=serving, loads=loads)


@router.get("/data-docs")
def validations(request: Request) -> Response:
    contents = data_docs.contents(configured_home(), request.query_params)
    return page(request, "data_docs.html", **contents)


@router.get("/{name}")
def framed_document(request: Request, name: str) -> Response:
    exists = _file_of(name, "index.html").is_file()
    return page(request, "document.html", name=name, exists=exists)


@router.get("/{name}/{file_name}")
def document_file(name: str, file_name: str) -> Response:
    file = _file_of(name, file_name)
    if not file.is_file():
        raise HTTPException(404)
    # Read at once: a job may replace the file between a look at its size and its sending.
    content, media_type = file.read_bytes(), _MEDIA_TYPES[file_name]
    return Response(content, headers=headers(with_scripts=True), media_type=media_type)


def _file_of(name: str, file_name: str) -> Path:
    if name not in DOCUMENTS or file_name not in _MEDIA_TYPES:
        raise HTTPException(404)
    return configured_home().reports / DOCUMENTS[name].folder / file_name


def _fault_page(request: Request, fault: Exception) -> Response:
    match fault:
        case controls.RefusedRequestError():
            return page(request, "fault.html", fault.status_code, message=fault.detail)
        case AnyHTTPException(status_code=code):
            message = _REFUSALS.get(code, fault.detail)
            return page(
                request, "fault.html", code, message=message, needs_login=code in (401, 403)
            )
        case RequestValidationError():
            faults = "; ".join(f"{each['loc'][-1]}: {each['msg']}" for each in fault.errors())
            return page(request, "fault.html", 400, message=f"Nothing was changed. {faults}.")
    is_wrong_choice = isinstance(fault, UsageError) and request.method == "POST"
    return page(request, "fault.html", 400 if is_wrong_choice else 503, message=str(fault))
