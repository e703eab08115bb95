"""Great Expectations' Data Docs for one kept result.

Its renderer decides what the page says. Its own HTML view is not used, because that fetches scripts
and styles from CDNs and prints values from the logs unescaped; `data_docs.html` draws the blocks.
"""

from collections.abc import Mapping
from string import Template
from typing import Any

from elaal.home import Home
from elaal.quality.gx import import_quietly
from elaal.runs.suite_results import kept_results

# Stand-ins for the icon font, which lives on a CDN.
_ICONS = {"✅": "passed", "❌": "failed", "❗": "raised an error"}
_OUR_KEYS = ("files", "verdict")


def contents(home: Home, asked: Mapping[str, str]) -> dict[str, Any]:
    """Returns the values of `data_docs.html`, given the parameters of the page's address."""
    kept = kept_results(home)[::-1]
    shown = next((own for own in kept if asked.get("subject") in (None, own["subject"])), None)
    sections = document_sections(shown["result"]) if shown else []
    return {"kept": kept, "shown": shown, "sections": sections}


def document_sections(result: Mapping[str, Any]) -> list[dict[str, Any]]:
    import_quietly()
    # These take seconds, so only the first visit to this page pays for them.
    from great_expectations.core.expectation_validation_result import (
        expectationSuiteValidationResultSchema,
    )
    from great_expectations.render.renderer.page_renderer import ValidationResultsPageRenderer

    theirs = {key: value for key, value in result.items() if key not in _OUR_KEYS}
    document = ValidationResultsPageRenderer().render(
        expectationSuiteValidationResultSchema.load(theirs)
    )
    sections: list[dict[str, Any]] = document.to_json_dict()["sections"]
    return sections


def filled(string_template: Mapping[str, Any]) -> str:
    """Returns the plain text of a `string_template` block."""
    parameters = dict(string_template.get("params") or {})
    parameters["icon"] = _ICONS.get(parameters.get("markdown_status_icon", ""), "")
    parameters["html_success_icon"] = ""
    lines = Template(string_template["template"]).safe_substitute(parameters).splitlines()
    # Frames are validated in memory, where they have no asset's name.
    return "\n".join(line.strip() for line in lines if line.strip() not in ("", "Data asset: None"))
