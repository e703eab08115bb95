"""What can be wrong, sorted into kinds, so that the same incident is known again an hour later."""

from collections.abc import Iterable
from typing import TypeAlias

from elaal.warning_codes import Code, CodedWarning

Incidents: TypeAlias = dict[str, str]
"""The message of each kind of incident that one step has found."""

FAILURE = "failure"
GATE = "gate: "
GUARDRAIL = "guardrail: "
WARNING = "warning: "


def of_warnings(warnings: Iterable[CodedWarning]) -> Incidents:
    """Returns the warnings as incidents, each known by its code and subject, however worded."""
    incidents: Incidents = {}
    for warning in warnings:
        incidents.setdefault(f"{WARNING}{warning.code} {warning.subject}".strip(), warning.labelled)
    return incidents


def is_retired(kind: str) -> bool:
    """Returns whether only an earlier release gave this warning, so it cannot be said to end."""
    return kind.startswith(WARNING) and kind.removeprefix(WARNING).split(" ")[0] not in set(Code)


def of_failure(error: object) -> Incidents:
    return {FAILURE: str(error) or type(error).__name__}
