"""Fills the templates. Every value is escaped, and a page may fetch nothing from elsewhere."""

from base64 import b64encode
from hashlib import sha256
from importlib.resources import files
from typing import Any, NamedTuple

from fastapi import Request, Response
from fastapi.responses import HTMLResponse
from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from elaal.console.tab import data_docs, words
from elaal.report.words import with_code


class Document(NamedTuple):
    """A page that a job wrote under `reports/`."""

    title: str
    folder: str
    written_by: str
    has_dark_mode: bool = True


DOCUMENTS = {
    "hourly-report": Document("Hourly report", "hourly/latest", "`elaal_hourly` or `elaal run`"),
    "full-report": Document("Full report", "full/latest", "`elaal_daily_report` or `elaal report`"),
    "lineage": Document("Lineage", "lineage", "`elaal_daily_report` or `elaal lineage`", False),
}
_NOTHING_FROM_ELSEWHERE = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; font-src data:; "
    "frame-src 'self'; frame-ancestors 'self'; form-action 'self'; base-uri 'none'"
)
THEME_SCRIPT = (files(__package__) / "templates/theme.js").read_text()
"""The only script of the tab's own pages, which may run no other."""
_ONLY_THE_THEME = f"'sha256-{b64encode(sha256(THEME_SCRIPT.encode()).digest()).decode()}'"
_OWN_SCRIPTS = "'unsafe-inline' 'unsafe-eval'"


def page(request: Request, template: str, code: int = 200, **values: Any) -> Response:
    root = request.scope["root_path"]
    here = request.url.path.rpartition("/")[2]
    html = _templates.get_template(template).render(values, root=root, here=here)
    return HTMLResponse(html.encode(errors="replace"), code, headers())


def headers(*, with_scripts: bool = False) -> dict[str, str]:
    scripts = _OWN_SCRIPTS if with_scripts else _ONLY_THE_THEME
    policy = f"{_NOTHING_FROM_ELSEWHERE}; script-src {scripts}"
    return {"Content-Security-Policy": policy, "Cache-Control": "no-store"}


_templates = Environment(
    loader=ChoiceLoader([PackageLoader("elaal.console.tab"), PackageLoader("elaal.report")]),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.globals.update(documents=DOCUMENTS, theme_script=Markup(THEME_SCRIPT))
_templates.filters.update(
    ads=words.ads,
    age=words.age,
    commas="{:,}".format,
    filled=data_docs.filled,
    minute=words.minute,
    with_code=with_code,
)
