"""The layout of every page: one file, with no script and no network.

Everything given as `str` is escaped, so queries and cohort names can be passed as they are.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from elaal.report.words import legible, with_code
from elaal.warning_codes import CodedWarning


@dataclass(frozen=True)
class Cell:
    """A table's figure with a smaller line under it, usually its interval."""

    text: str
    detail: str = ""
    tone: str = ""
    """Either `gain` or `loss` for a clear one, which is then marked."""


@dataclass(frozen=True)
class Grid:
    """A table whose rows each start with their heading. A folded one opens on a click."""

    caption: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]
    folded: bool = False


@dataclass(frozen=True)
class Figure:
    caption: str
    svg: Markup
    """The drawing, as a function of `charts` returns it."""


@dataclass(frozen=True)
class Skipped:
    what: str
    why: str


@dataclass(frozen=True)
class Section:
    title: str
    text: Sequence[str] = ()
    figures: Sequence[Figure] = ()
    tables: Sequence[Grid] = ()
    caveats: Sequence[str] = ()
    skipped: Sequence[Skipped] = ()


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    verdict: str
    """The answer, in one sentence."""
    answer: Sequence[str] = ()
    warnings: Sequence[CodedWarning] = ()
    notes: Sequence[str] = ()
    sections: Sequence[Section] = ()
    is_simulated: bool = False
    first_screen: Section | None = None
    """The table and the chart that follow the opening words."""

    def html(self) -> str:
        return _TEMPLATES.get_template("page.html").render(page=self)

    def first_screen_html(self) -> str:
        """Returns that part alone, for the tab."""
        parts = _TEMPLATES.from_string(
            '{% import "parts.html" as p %}{{ p.first_screen(section) }}'
        )
        return parts.render(section=self.first_screen) if self.first_screen else ""


_TEMPLATES = Environment(
    loader=PackageLoader("elaal.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    finalize=lambda value: legible(value) if type(value) is str else value,
)
_TEMPLATES.filters["with_code"] = lambda message: with_code(legible(message))
