"""The published table, and its JSON form."""

import json
import reprlib
from collections.abc import Callable
from datetime import datetime
from typing import Any, NamedTuple

from elaal_client.cohorts import BUCKETS, Assignment, Cohort
from elaal_client.keys import well_formed
from elaal_client.rules import Rule

FORMAT = 1
LIVE_FILE = "live.json"
DEFAULT_PREFIX = "elaal"
"""The default prefix of the keys in Redis."""


class TableError(Exception):
    """There is no table, or what is there cannot be served."""


class MissingTableError(TableError):
    """The store answers, and nothing has been published to it."""


class AddressError(TableError):
    """What should name a store cannot, and trying again will not help."""


class Challenger(NamedTuple):
    """A second policy, for those of the adaptive cohort's users in buckets `[start, end)`."""

    name: str
    start: int
    end: int
    default_ad_load: int
    ad_loads: dict[str, int]


class Table(NamedTuple):
    version: str
    as_of: datetime
    published_at: datetime
    confirmed_at: datetime
    policy: str
    default_ad_load: int
    max_table_age_hours: float
    assignment: Assignment
    ad_loads: dict[str, int]
    rules: tuple[Rule, ...] = ()
    challenger: Challenger | None = None

    @property
    def stale_after(self) -> float:
        """Returns the Unix time from which the default load is served in place of `ad_loads`."""
        return self.confirmed_at.timestamp() + self.max_table_age_hours * 3600

    def without_ad_loads(self) -> "Table":
        challenger = self.challenger and self.challenger._replace(ad_loads={})
        return self._replace(ad_loads={}, challenger=challenger)

    def to_document(self) -> dict[str, Any]:
        document = {
            "format": FORMAT,
            "version": self.version,
            "as_of": _iso(self.as_of),
            "published_at": _iso(self.published_at),
            "confirmed_at": _iso(self.confirmed_at),
            "policy": self.policy,
            "default_ad_load": self.default_ad_load,
            "max_table_age_hours": self.max_table_age_hours,
            "salt": self.assignment.salt,
            "cohorts": [cohort._asdict() for cohort in self.assignment.cohorts],
            "queries": len(self.ad_loads),
            "ad_loads": self.ad_loads,
        }
        if self.rules:
            document["rules"] = [
                rule._asdict() | {"until": rule.until and _iso(rule.until)} for rule in self.rules
            ]
        if self.challenger:
            document["challenger"] = self.challenger._asdict()
        return document

    @classmethod
    def from_document(cls, document: Any) -> "Table":
        """Returns the table in a JSON document, whose unknown fields are ignored.

        It checks every field now, so that no decision can fail later.
        """
        if (found := _field(document, "format", _is_count)) != FORMAT:
            raise TableError(f"it has format {found}, and this elaal reads format {FORMAT}")
        return cls(
            version=_field(document, "version", _is_name),
            as_of=_moment(document, "as_of"),
            published_at=_moment(document, "published_at"),
            confirmed_at=_moment(document, "confirmed_at"),
            policy=_field(document, "policy", _is_name),
            default_ad_load=_field(document, "default_ad_load", _is_count),
            max_table_age_hours=_field(document, "max_table_age_hours", _is_duration),
            assignment=Assignment(_field(document, "salt", _is_name), _cohorts(document)),
            ad_loads=dict(_field(document, "ad_loads", _is_ad_loads)),
            rules=_rules(document),
            challenger=_challenger(document),
        )


def parse_json(data: bytes) -> Any:
    try:
        return json.loads(data)
    except (ValueError, RecursionError) as error:
        raise TableError(f"it is not JSON ({error})") from error


def _field(document: Any, name: str, is_valid: Callable[[Any], bool]) -> Any:
    if not isinstance(document, dict) or name not in document:
        raise TableError(f"it lacks the field `{name}`")
    if not is_valid(value := document[name]):
        raise TableError(f"its `{name}` cannot be {reprlib.repr(value)}")
    return value


def _is_name(value: Any) -> bool:
    return isinstance(value, str) and value != "" and well_formed(value) == value


def _is_count(value: Any) -> bool:
    return type(value) is int and value >= 0


def _is_count_or_none(value: Any) -> bool:
    return value is None or _is_count(value)


def _is_duration(value: Any) -> bool:
    return type(value) in (int, float) and 0 < value < 1e12


def _is_ad_loads(value: Any) -> bool:
    return isinstance(value, dict) and all(map(_is_count, value.values()))


def _moment(document: Any, name: str) -> datetime:
    text = _field(document, name, _is_name)
    try:
        moment = datetime.fromisoformat(text.replace("Z", "+00:00"))  # Python 3.10 knows no Z
    except ValueError:
        moment = None
    if moment is None or moment.tzinfo is None:
        raise TableError(f"its `{name}`, {reprlib.repr(text)}, is no ISO time with an offset")
    return moment


def _cohorts(document: Any) -> tuple[Cohort, ...]:
    cohorts = tuple(
        Cohort(
            name=_field(entry, "name", _is_name),
            ad_load=_field(entry, "ad_load", _is_count_or_none),
            start=_field(entry, "start", _is_count),
            end=_field(entry, "end", _is_count),
        )
        for entry in _field(document, "cohorts", lambda value: isinstance(value, list))
    )
    if not cohorts or cohorts[0].ad_load is None:
        raise TableError("its `cohorts` do not begin with a static one, the control")
    edges = [edge for cohort in cohorts for edge in (cohort.start, cohort.end)]
    if edges != sorted(edges) or edges[-1] > BUCKETS:
        raise TableError(f"its `cohorts` overlap, or reach beyond the {BUCKETS} buckets")
    return cohorts


def _rules(document: dict[str, Any]) -> tuple[Rule, ...]:
    if document.get("rules") is None:
        return ()
    entries = _field(document, "rules", lambda value: isinstance(value, list))
    try:
        return tuple(
            Rule(
                query=_field(entry, "query", _is_name),
                match=_field(entry, "match", lambda match: match in ("exact", "word")),
                min_ad_load=_field(entry, "min_ad_load", _is_count_or_none),
                max_ad_load=_field(entry, "max_ad_load", _is_count_or_none),
                until=None if entry.get("until") is None else _moment(entry, "until"),
            )
            for entry in entries
        )
    except TableError as error:
        raise TableError(f"one of its `rules` is faulty: {error}") from None


def _challenger(document: dict[str, Any]) -> Challenger | None:
    if (entry := document.get("challenger")) is None:
        return None
    try:
        start = _field(entry, "start", _is_count)
        return Challenger(
            name=_field(entry, "name", _is_name),
            start=start,
            end=_field(entry, "end", lambda end: _is_count(end) and start <= end <= BUCKETS),
            default_ad_load=_field(entry, "default_ad_load", _is_count),
            ad_loads=dict(_field(entry, "ad_loads", _is_ad_loads)),
        )
    except TableError as error:
        raise TableError(f"its `challenger` is faulty: {error}") from None


def _iso(moment: datetime) -> str:
    return moment.isoformat().replace("+00:00", "Z")
