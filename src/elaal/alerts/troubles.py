"""What can be wrong, sorted into kinds, so that the same trouble is known again an hour later."""

from collections.abc import Iterable
from typing import TypeAlias

from elaal.warning_codes import Code, CodedWarning

Troubles: TypeAlias = dict[str, str]
"""The message of each kind that one step has found."""

FAILURE = "failure"
GATE = "gate: "
GUARDRAIL = "guardrail: "
WARNING = "warning: "


def of_warnings(warnings: Iterable[CodedWarning]) -> Troubles:
    """A warning is known by its code and its subject, however it is worded."""
    troubles: Troubles = {}
    for warning in warnings:
        troubles.setdefault(f"{WARNING}{warning.code} {warning.subject}".strip(), warning.labelled)
    return troubles


def is_retired(kind: str) -> bool:
    """Whether it is a warning that only an earlier release gave, which cannot be said to end."""
    return kind.startswith(WARNING) and kind.removeprefix(WARNING).split(" ")[0] not in set(Code)


def of_failure(error: object) -> Troubles:
    return {FAILURE: str(error) or type(error).__name__}
