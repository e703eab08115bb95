"""The pages under `/elaal/`. They only read, take no lock, and load nothing from elsewhere."""

from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from fastapi import APIRouter, Depends, FastAPI, HTTPException, Request, Response
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.exceptions import HTTPException as AnyHTTPException

from elaal.console.environment import configured_home
from elaal.console.tab import data_docs
from elaal.console.tab.overview import overview
from elaal.errors import ElaalError
from elaal.jobs.operate.explain import explain
from elaal.jobs.operate.status import status
from elaal.runs.suite_results import kept_results


class Document(NamedTuple):
    """A page that a job wrote under `reports/`."""

    title: str
    folder: str
    written_by: str


DOCUMENTS = {
    "hourly-report": Document("Hourly report", "hourly/latest", "elaal_hourly or `elaal run`"),
    "full-report": Document("Full report", "full/latest", "elaal_daily_report or `elaal report`"),
    "lineage": Document("Lineage", "lineage", "elaal_daily_report or `elaal lineage`"),
}
_MEDIA_TYPES = {"index.html": "text/html", "results.json": "application/json"}
_REFUSALS = {
    401: "Log in to Airflow first.",
    403: "This needs a login to Airflow that may read the DAG elaal_hourly.",
    404: "There is no such page.",
}
_NOTHING_FROM_ELSEWHERE = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; font-src data:; "
    "frame-src 'self'; frame-ancestors 'self'; form-action 'self'; base-uri 'none'"
)
_OWN_SCRIPTS = "; script-src 'unsafe-inline' 'unsafe-eval'"

router = APIRouter()


def create_tab(require_login: Callable[..., object]) -> FastAPI:
    """`require_login` is a FastAPI dependency, and guards every route."""
    app = FastAPI(openapi_url=None, dependencies=[Depends(require_login)])
    app.include_router(router)
    for fault in (AnyHTTPException, ElaalError, OSError):
        app.add_exception_handler(fault, _fault_page)
    return app


@router.get("/")
def live_table(request: Request, query: str = "") -> Response:
    home = configured_home()
    state, table = status(home), overview(home)
    answer = explain(home, query) if table and query.strip() else None
    return _page(request, "table.html", status=state, overview=table, query=query, answer=answer)


@router.get("/data-docs")
def validations(request: Request, subject: str | None = None) -> Response:
    kept = kept_results(configured_home())[::-1]
    shown = next((entry for entry in kept if subject in (None, entry["subject"])), None)
    sections = data_docs.document_sections(shown["result"]) if shown else []
    return _page(request, "data_docs.html", kept=kept, shown=shown, sections=sections)


@router.get("/{name}")
def framed_document(request: Request, name: str) -> Response:
    exists = _file_of(name, "index.html").is_file()
    return _page(request, "document.html", name=name, exists=exists)


@router.get("/{name}/{file_name}")
def document_file(name: str, file_name: str) -> Response:
    file = _file_of(name, file_name)
    if not file.is_file():
        raise HTTPException(404)
    # Read at once: a job may replace the file between a look at its size and its sending.
    headers = _headers(_NOTHING_FROM_ELSEWHERE + _OWN_SCRIPTS)
    return Response(file.read_bytes(), headers=headers, media_type=_MEDIA_TYPES[file_name])


def _file_of(name: str, file_name: str) -> Path:
    if name not in DOCUMENTS or file_name not in _MEDIA_TYPES:
        raise HTTPException(404)
    return configured_home().reports / DOCUMENTS[name].folder / file_name


def _fault_page(request: Request, fault: Exception) -> Response:
    code, message = 503, str(fault)
    if isinstance(fault, AnyHTTPException):
        code, message = fault.status_code, _REFUSALS.get(fault.status_code, fault.detail)
    return _page(request, "fault.html", code, message=message, needs_login=code in (401, 403))


def _page(request: Request, template: str, code: int = 200, **values: Any) -> Response:
    root = request.scope["root_path"]
    here = request.url.path.rpartition("/")[2]
    page = _templates.get_template(template).render(values, root=root, here=here)
    return HTMLResponse(page.encode(errors="replace"), code, _headers(_NOTHING_FROM_ELSEWHERE))


def _headers(policy: str) -> dict[str, str]:
    return {"Content-Security-Policy": policy, "Cache-Control": "no-store"}


def _minute(moment: str | datetime) -> str:
    moment = datetime.fromisoformat(moment) if isinstance(moment, str) else moment
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M} UTC"


def _age(hours: float) -> str:
    if hours < 1.5:
        return f"{max(hours, 0) * 60:.0f} min"
    return f"{hours:.0f} hours" if hours < 48 else f"{hours / 24:.0f} days"


_templates = Environment(
    loader=PackageLoader("elaal.console.tab"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.globals["documents"] = DOCUMENTS
_templates.filters.update(minute=_minute, age=_age, commas="{:,}".format, filled=data_docs.filled)
