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

    from airflow.api_fastapi.core_api.security import requires_access_dag

    from elaal.console.tab.app import create_tab

    return create_tab(require_login=requires_access_dag("GET", param_dag_id="elaal_hourly"))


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
