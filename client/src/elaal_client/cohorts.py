"""Which cohort a user is in."""

from hashlib import md5
from typing import NamedTuple

from elaal_client.keys import well_formed

BUCKETS = 10_000
OUTSIDE = "OUT"


def bucket(salt: str, user_id: str) -> int:
    text = f"{salt}-{user_id}"
    try:
        data = text.encode()
    except UnicodeEncodeError:
        data = well_formed(text).encode()
    return int.from_bytes(md5(data, usedforsecurity=False).digest()[:4], "big") % BUCKETS


class Cohort(NamedTuple):
    """The users in buckets `[start, end)`. The adaptive cohort has no fixed `ad_load`."""

    name: str
    ad_load: int | None
    start: int
    end: int


class Assignment(NamedTuple):
    """The static cohorts in order, the control first, and then the adaptive one."""

    salt: str
    cohorts: tuple[Cohort, ...]

    def cohort_of(self, user_id: str) -> Cohort | None:
        position = bucket(self.salt, user_id)
        return next((c for c in self.cohorts if c.start <= position < c.end), None)
