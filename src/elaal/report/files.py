"""The two files of a report."""

from pathlib import Path

from elaal.evidence.estimate import Results
from elaal.files import write_json, write_text


def write_report(folder: Path, results: Results, page: str, *, is_simulated: bool) -> Path:
    """Returns the page's path."""
    notice = {"simulated": True} if is_simulated else {}
    write_json(folder / "results.json", notice | results.to_document())
    write_text(folder / "index.html", page)
    return folder / "index.html"
