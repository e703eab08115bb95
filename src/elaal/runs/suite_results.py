"""The latest results of Great Expectations, kept for its Data Docs. Old ones are dropped."""

from collections.abc import Callable, Mapping
from typing import Any

from elaal import hours
from elaal.home import Home
from elaal.state.databases import CACHE
from elaal.state.documents import Document

TABLE = "the ad-load table"
_KEPT = 20
_RESULTS = Document(CACHE, "validations", list[dict[str, Any]])


def kept_results(home: Home) -> list[dict[str, Any]]:
    """Returns the kept results, oldest first.

    Each has its `subject` (a file's name, or TABLE), its time `at` and its `result`.
    """
    return _RESULTS.read(home.state) or []


def keep_results(home: Home, results: Mapping[str, dict[str, Any]]) -> None:
    now = hours.iso(hours.now())
    entries = [entry for entry in kept_results(home) if entry["subject"] not in results]
    entries += [{"subject": name, "at": now, "result": result} for name, result in results.items()]
    passed = [entry for entry in entries if entry["result"]["success"]][-_KEPT:]
    failed = [entry for entry in entries if not entry["result"]["success"]][-_KEPT:]
    kept = sorted(passed + failed, key=lambda entry: entry["at"])
    _RESULTS.write(home.state, kept)


def drop_results(home: Home, is_unwanted: Callable[[dict[str, Any]], bool]) -> None:
    kept = [entry for entry in kept_results(home) if not is_unwanted(entry["result"])]
    _RESULTS.write(home.state, kept)
