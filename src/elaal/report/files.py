"""The files of a report: the page, its numbers, and its opening words for the tab.

None of them holds a user id or a search id.
"""

from pathlib import Path

from elaal.evidence.estimate import Results
from elaal.files import write_json, write_text
from elaal.report.page import Page

SUMMARY_FILE = "summary.json"


def write_report(folder: Path, results: Results, page: Page) -> Path:
    """Writes the page, its results and its summary, and returns the page's path."""
    notice = {"simulated": True} if page.is_simulated else {}
    html = page.html()
    summary = {"verdict": page.verdict, "period": page.subtitle, "answer": list(page.answer)}
    summary["first_screen"] = page.first_screen_html()
    write_json(folder / "results.json", notice | results.to_document())
    write_json(folder / SUMMARY_FILE, notice | summary)
    write_text(folder / "index.html", html)
    return folder / "index.html"
