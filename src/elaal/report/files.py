"""The two files of a report."""

from pathlib import Path

from elaal.evidence.estimate import Results
from elaal.files import write_json, write_text
from elaal.report.page import Page


def write_report(folder: Path, results: Results, page: Page) -> Path:
    """Returns the page's path."""
    notice = {"simulated": True} if page.is_simulated else {}
    html = page.html()
    summary = {"verdict": page.verdict, "period": page.subtitle, "answer": list(page.answer)}
    write_json(folder / "results.json", notice | {"summary": summary} | results.to_document())
    write_text(folder / "index.html", html)
    return folder / "index.html"
