"""What can be wrong, sorted into kinds, so that the same incident is known again an hour later."""

from collections.abc import Iterable
from typing import TypeAlias

from elaal.warning_codes import Code, CodedWarning

Incidents: TypeAlias = dict[str, str]
"""The message of each kind that one step has found."""

FAILURE = "failure"
GATE = "gate: "
GUARDRAIL = "guardrail: "
WARNING = "warning: "


def of_warnings(warnings: Iterable[CodedWarning]) -> Incidents:
    """A warning is known by its code and its subject, however it is worded."""
    incidents: Incidents = {}
    for warning in warnings:
        incidents.setdefault(f"{WARNING}{warning.code} {warning.subject}".strip(), warning.labelled)
    return incidents


def is_retired(kind: str) -> bool:
    """Whether it is a warning that only an earlier release gave, which cannot be said to end."""
    return kind.startswith(WARNING) and kind.removeprefix(WARNING).split(" ")[0] not in set(Code)


def of_failure(error: object) -> Incidents:
    return {FAILURE: str(error) or type(error).__name__}
