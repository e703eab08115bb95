"""Adds elaal to Airflow's side bar, with its pages under `/elaal/`."""

from functools import cache
from importlib.util import find_spec
from urllib.parse import urlsplit

from airflow.configuration import conf
from airflow.plugins_manager import AirflowPlugin
from starlette.concurrency import run_in_threadpool
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

PREFIX = "/elaal"
DAG_ID = "elaal_hourly"
AIRFLOW_ROOT = urlsplit(conf.get("api", "base_url", fallback="")).path.rstrip("/")
_WITHOUT_ELAAL = (
    "These pages need elaal in the Python of Airflow's API server, and it is not there. The DAGs "
    "work without them: remove elaal_tab.py from the plugins, and see `elaal status` and the "
    "home's reports/ folder instead."
)


@cache
def _tab() -> ASGIApp:
    if not find_spec("elaal"):
        return PlainTextResponse(_WITHOUT_ELAAL, 503)

    from airflow.api_fastapi.auth.managers.models.resource_details import DagAccessEntity
    from airflow.api_fastapi.core_api.security import GetUserDep, requires_access_dag
    from fastapi import HTTPException, Request

    from elaal.console.tab.app import create_tab
    from elaal.console.tab.controls import Operator

    require_trigger = requires_access_dag("POST", DagAccessEntity.RUN, DAG_ID)

    def find_operator(request: Request, user: GetUserDep) -> Operator | None:
        try:
            require_trigger(request, user)
        except HTTPException:
            return None
        return Operator(user.get_name(), conf.get_mandatory_value("api", "secret_key"))

    return create_tab(requires_access_dag("GET", param_dag_id=DAG_ID), find_operator)


async def _serve(scope: Scope, receive: Receive, send: Send) -> None:
    """Every task and the scheduler load this file too, so the pages load on the first request."""
    tab = await run_in_threadpool(_tab)
    await tab(scope, receive, send)


class ElaalPlugin(AirflowPlugin):
    name = "elaal"
    fastapi_apps = [{"name": "elaal", "app": _serve, "url_prefix": PREFIX}]  # noqa: RUF012
    external_views = [  # noqa: RUF012
        {
            "name": "elaal",
            "href": f"{AIRFLOW_ROOT}{PREFIX}/",
            "url_route": "elaal",
            "destination": "nav",
            "nav_top_level": True,
        }
    ]
