"""The hourly report's page."""

from collections.abc import Sequence
from datetime import datetime

import altair as alt
import vl_convert
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from elaal.evidence.estimate import OUTCOMES, Results
from elaal.hours import iso

_TEMPLATES = Environment(
    loader=PackageLoader("elaal.report"), autoescape=True, undefined=StrictUndefined
)


def hourly_page(results: Results, start: datetime, end: datetime, warnings: Sequence[str]) -> str:
    terms = dict.fromkeys(estimate.term for estimate in results.estimates)
    rows = {t: {e.outcome: e for e in results.estimates if e.term == t} for t in terms}
    points = [{"cohort": t, **{o: row[o].estimate for o in OUTCOMES}} for t, row in rows.items()]
    base = alt.Chart({"values": points}).encode(
        x=alt.X("conversion:Q", scale=alt.Scale(zero=False)),
        y=alt.Y("revenue:Q", scale=alt.Scale(zero=False)),
    )
    chart = base.mark_point() + base.mark_text(dy=-10).encode(text="cohort:N")
    frontier = Markup(vl_convert.vegalite_to_svg(chart.to_dict(validate=False)))
    return _TEMPLATES.get_template("hourly.html").render(
        start=iso(start), end=iso(end), rows=rows, frontier=frontier, warnings=warnings
    )
