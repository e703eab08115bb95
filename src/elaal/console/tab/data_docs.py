"""Data Docs: what the checks found in each log file, and Great Expectations' result for the table.

Its renderer decides what the table's page says. Its own HTML view is not used, because that fetches
scripts and styles from CDNs and prints values unescaped; `data_docs.html` draws the blocks. A log
file's page is our own, since the suite sees only the distinct values of many files at once.
"""

from collections.abc import Mapping
from string import Template
from typing import Any

from elaal.home import Home
from elaal.intake.lake import checks
from elaal.intake.lake.catalog import open_catalog
from elaal.intake.lake.files import Lake
from elaal.quality.gx import import_quietly
from elaal.runs.suite_results import table_result

# Stand-ins for the icon font, which lives on a CDN.
_ICONS = {"✅": "passed", "❌": "failed", "❗": "raised an error"}
_FILES_ON_A_PAGE = 50
_OF_THE_TABLE = (None, "the ad-load table")


def contents(home: Home, asked: Mapping[str, str]) -> dict[str, Any]:
    """Returns the values of `data_docs.html`, given the parameters of the page's address.

    `subject` names the file to show, `find` narrows the list of files, and `page` turns it.
    """
    lake, subject, find = Lake(home.state), asked.get("subject"), asked.get("find", "").strip()
    with open_catalog(lake) as catalog:
        counts = checks.count_by_state(catalog.database, find)
        starts = range(0, max(sum(counts.values()), 1), _FILES_ON_A_PAGE)
        number = _page_number(asked.get("page", "1"), len(starts))
        start = starts[number - 1]
        files = checks.list_files(catalog.database, find, range(start, start + _FILES_ON_A_PAGE))
        check = checks.check_of(catalog.database, subject) if subject else None
    table, shows_table = table_result(home), not check and subject in _OF_THE_TABLE
    quarantine = lake.quarantine_file(check.reading_id) if check and check.reading_id else None
    return {
        "find": find,
        "counts": counts,
        "files": files,
        "page_number": number,
        "pages": len(starts),
        "subject": None if shows_table else subject,
        "check": check,
        "quarantine": quarantine.name if quarantine and quarantine.exists() else None,
        "table": table,
        "sections": _document_sections(table.record) if table and shows_table else [],
    }


def _page_number(asked: str, pages: int) -> int:
    try:
        return min(max(int(asked), 1), pages)
    except ValueError:
        return 1


def _document_sections(result: dict[str, Any]) -> list[dict[str, Any]]:
    import_quietly()
    # These take seconds, so only the first visit to this page pays for them.
    from great_expectations.core.expectation_validation_result import (
        expectationSuiteValidationResultSchema,
    )
    from great_expectations.render.renderer.page_renderer import ValidationResultsPageRenderer

    document = ValidationResultsPageRenderer().render(
        expectationSuiteValidationResultSchema.load(result)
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
