"""Notices UUIDs that are written in several ways, and so are taken for different ids."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc

from elaal.intake.formats.base import Column
from elaal.intake.profile.remedies import Remedies
from elaal.warning_codes import Code, CodedWarning

_UUID = r"^\{?[0-9a-fA-F]{8}(-?[0-9a-fA-F]{4}){4}[0-9a-fA-F]{8}\}?$"
_CANONICAL = "coalesce(try_cast({0} as uuid)::varchar, {0})"
# Each variation on the canonical spelling, with a pattern for it and the SQL that makes it.
_VARIATIONS = {
    "without hyphens": (re.compile(r"^[^-]*$"), "replace({}, '-', '')"),
    "in upper case": (re.compile(r"[A-F]"), "upper({})"),
    "in braces": (re.compile(r"^\{"), "'{{' || {} || '}}'"),
}
_PLAIN = "in lower case with hyphens"
_SAMPLE = 500


def spellings_of(ids: Column) -> set[str]:
    """Returns the ways in which a sample of these distinct ids writes UUIDs."""
    sample = ids.take(np.arange(0, len(ids), max(len(ids) // _SAMPLE, 1)))
    uuids = sample.filter(pc.match_substring_regex(sample, _UUID)).to_pylist()
    return {
        " and ".join(name for name, (sign, _) in _VARIATIONS.items() if sign.search(uuid)) or _PLAIN
        for uuid in uuids
        if re.search("[a-fA-F]", uuid)  # digits alone have no case
    }


def twin_warnings(column: str, ids: Column, remedies: Remedies) -> Iterator[CodedWarning]:
    """Yields a warning if two of these distinct ids are one UUID."""
    uuids = ids.filter(pc.match_substring_regex(ids, _UUID))
    if len(pc.unique(pc.replace_substring_regex(pc.ascii_lower(uuids), "[-{}]", ""))) < len(uuids):
        yield Code.ID_SPELLINGS.warning(
            f"writes some values of {column} in two ways, such as in upper and in lower case. "
            "Each spelling counts as a different id, so all sources must use the same one. To "
            "convert this file's ids to the usual spelling, "
            f"{remedies.setting({column: _respelt(column, _PLAIN, remedies)})}"
        )


def unlike_the_searches(
    column: str, strange: set[str], of_searches: set[str], remedies: Remedies
) -> CodedWarning:
    usual, *others = sorted(of_searches, key=lambda spelling: (spelling != _PLAIN, spelling))
    also = ", which the sources of searches need too" if others else ""
    return Code.ID_SPELLINGS.warning(
        f"writes some values of {column} {' or '.join(sorted(strange))}, and the searches write "
        f"them {' or '.join([usual, *others])}. Such outcomes match no search. To give them one "
        f"spelling{also}, {remedies.setting({column: _respelt(column, usual, remedies)})}"
    )


def _respelt(column: str, spelling: str, remedies: Remedies) -> str:
    sql = _CANONICAL.format(remedies.text(column))
    for name, (_, making) in _VARIATIONS.items():
        sql = making.format(sql) if name in spelling else sql
    return sql
