"""Notices one user id that seems to stand for many people."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from elaal.intake.formats.base import Column, RowNumbers
from elaal.intake.profile.remedies import Remedies
from elaal.intake.profile.searches import counts
from elaal.placeholders import PLACEHOLDER_IDS
from elaal.snippets.sql import literal
from elaal.warning_codes import Code, CodedWarning

# The last three start the MD5, SHA-1 and SHA-256 of no text at all.
_LIKE_A_DEFAULT = re.compile(
    r"-?[01]|-?9{3,}|0{2,}|(?i:guest|anon(ymous)?|unknown|default|test|missing|false|empty"
    r"|f{8}[f-]*|(d41d8cd98f|da39a3ee5e|e3b0c44298)[0-9a-f]+)"
)
_PLACEHOLDERS = pa.array(PLACEHOLDER_IDS)
_SET_ASIDE = Code.PLACEHOLDER_USERS.warning(
    "has searches whose user_id is a placeholder, such as undefined or null. They are set aside. "
    "Log an id for each visitor, or log searches without one in cohort OUT.",
    "placeholders",
)
_BUSIEST, _FEWEST_USERS, _LEAST_SHARE = 10, 10, 0.01
# An id is suspect at this many times what a busy user has, or sooner if it looks like a default.
_BUSY_QUANTILE, _TIMES_BUSY, _TIMES_BUSY_IF_A_DEFAULT = 0.95, 20, 4


def shared_id_warnings(
    users: Column, row_numbers: RowNumbers, remedies: Remedies
) -> Iterator[CodedWarning]:
    """Yields a warning for each suspect id. `users` has one id for each search or outcome."""
    rows = counts(users)
    is_placeholder = np.asarray(pc.is_in(pc.ascii_lower(users.dictionary), _PLACEHOLDERS))
    if remedies.job.holds == "searches" and rows[is_placeholder].any():
        yield _SET_ASIDE
    rows[is_placeholder | np.asarray(pc.equal(users.dictionary, ""))] = 0
    if np.count_nonzero(rows) < _FEWEST_USERS:
        return
    busy = np.quantile(rows[rows > 0], _BUSY_QUANTILE, method="lower")
    suspects = np.flatnonzero(rows >= _TIMES_BUSY_IF_A_DEFAULT * busy)
    for index in suspects[np.argsort(-rows[suspects], kind="stable")[:_BUSIEST]]:
        user = users.dictionary[index].as_py()
        if _LIKE_A_DEFAULT.fullmatch(user):
            yield _warning(f"the user_id {literal(user)}", literal(user), remedies)
        elif rows[index] >= max(_TIMES_BUSY * busy, _LEAST_SHARE * rows.sum()):
            row = row_numbers[np.asarray(users.indices) == index].min()
            # It may be a person's, and so is not shown.
            yield _warning(f"the user_id of row {row:,}", "'THE_ID'", remedies)


def _warning(which: str, sql: str, remedies: Remedies) -> CodedWarning:
    user = remedies.text("user_id")
    set_aside = {"user_id": f"if({user} = {sql}, 'null', {user})"}
    return Code.SHARED_USER_ID.warning(
        f"has far more {remedies.job.holds} with {which} than with other ids. If many people "
        "share that id, it distorts every figure per user. elaal counts it as one user, and sets "
        "it aside only in hours in which it exceeds logs.max_searches_per_user_hour. To set it "
        f"aside in all hours, {remedies.setting(set_aside)}"
    )
