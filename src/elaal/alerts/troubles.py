"""What can be wrong, sorted into kinds, so that the same trouble is known again an hour later."""

import re
from collections.abc import Iterable
from typing import TypeAlias

Troubles: TypeAlias = dict[str, str]
"""The message of each kind that one step has found."""

FAILURE = "failure"
GATE = "gate: "
GUARDRAIL = "guardrail: "
WARNING = "warning: "

_PARTICULARS = re.compile(r"""\([^)]*\)|(?<!\w)'.*?'(?!\w)|".*?"|\S*[\d/]\S*|^\S+\.\S+""")
_TELLING_WORDS = 4


def of_warnings(warnings: Iterable[str]) -> Troubles:
    """A warning's kind is its first words, once names, numbers and plurals are taken out."""
    troubles: Troubles = {}
    for warning in warnings:
        words = re.findall("[a-z_]+", _PARTICULARS.sub(" ", warning).lower())
        stems = [re.sub("e?s$", "", word) for word in words[:_TELLING_WORDS]]
        troubles.setdefault(WARNING + " ".join(stems), warning)
    return troubles


def of_failure(error: object) -> Troubles:
    return {FAILURE: str(error) or type(error).__name__}
