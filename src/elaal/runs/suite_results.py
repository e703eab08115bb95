"""The latest results of Great Expectations, kept for its Data Docs. Old ones are dropped."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from elaal import hours
from elaal.files import write_text
from elaal.home import Home

TABLE = "the ad-load table"
_KEPT = 20


def results_file(home: Home) -> Path:
    return home.state / "validations.json"


def kept_results(home: Home) -> list[dict[str, Any]]:
    """Oldest first, each with its `subject` (a file's name, or TABLE), time `at` and `result`."""
    try:
        return list(json.loads(results_file(home).read_bytes()))
    except (FileNotFoundError, ValueError):
        return []


def keep_results(home: Home, results: Mapping[str, dict[str, Any]]) -> None:
    now = hours.iso(hours.now())
    entries = [entry for entry in kept_results(home) if entry["subject"] not in results]
    entries += [{"subject": name, "at": now, "result": result} for name, result in results.items()]
    passed = [entry for entry in entries if entry["result"]["success"]][-_KEPT:]
    failed = [entry for entry in entries if not entry["result"]["success"]][-_KEPT:]
    kept = sorted(passed + failed, key=lambda entry: entry["at"])
    write_text(results_file(home), json.dumps(kept))


def drop_results(home: Home, is_unwanted: Callable[[dict[str, Any]], bool]) -> None:
    if results_file(home).exists():
        kept = [entry for entry in kept_results(home) if not is_unwanted(entry["result"])]
        write_text(results_file(home), json.dumps(kept))
