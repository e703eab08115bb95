"""The published table, and its JSON form."""

import json
import reprlib
from collections.abc import Callable
from datetime import datetime
from typing import Any, NamedTuple

from elaal_client.cohorts import BUCKETS, Assignment, Cohort
from elaal_client.contexts import NO_CONTEXTS, ContextLoads, Contexts, layers_of
from elaal_client.keys import query_key, well_formed
from elaal_client.rules import Rule

FORMAT = 1
LIVE_FILE = "live.json"
DEFAULT_PREFIX = "elaal"
"""The default prefix of the keys in Redis."""
# Far more than elaal writes. It keeps a damaged table from exhausting the stack.
_MOST_DIMENSIONS = 32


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
    contexts: Contexts = NO_CONTEXTS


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
    """Those without a context, and then those with one."""
    challenger: Challenger | None = None
    dimensions: tuple[str, ...] = ()
    contexts: Contexts = NO_CONTEXTS

    @property
    def context_names(self) -> tuple[str, ...]:
        """Returns the dimensions, and any former one that a rule in force still names."""
        of_rules = (name for rule in self.rules for name, _ in rule.context)
        return tuple(dict.fromkeys([*self.dimensions, *of_rules]))

    @property
    def stale_after(self) -> float:
        """Returns the Unix time from which the default load is served in place of `ad_loads`."""
        return self.confirmed_at.timestamp() + self.max_table_age_hours * 3600

    def without_ad_loads(self) -> "Table":
        challenger = self.challenger and self.challenger._replace(ad_loads={}, contexts={})
        return self._replace(ad_loads={}, contexts={}, challenger=challenger)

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
        challenger = self.challenger and self.challenger._asdict()
        if challenger and (contexts := _tree(challenger.pop("contexts"))):
            challenger["contexts"] = contexts
        optional = {
            "rules": [_rule_entry(rule) for rule in self.rules if not rule.context],
            "challenger": challenger,
            "dimensions": list(self.dimensions),
            "contexts": _tree(self.contexts),
            # Apart from `rules`, where an older reader would apply them in every context.
            "context_rules": [_rule_entry(rule) for rule in self.rules if rule.context],
        }
        return document | {name: value for name, value in optional.items() if value}

    @classmethod
    def from_document(cls, document: Any) -> "Table":
        """Returns the table in a JSON document, whose unknown fields are ignored.

        It checks every field now, so that no decision can fail later.
        """
        if (found := _field(document, "format", _is_count)) != FORMAT:
            raise TableError(f"it has format {found}, and this elaal reads format {FORMAT}")
        dimensions = tuple(_optional(document, "dimensions", _is_dimensions) or ())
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
            rules=_rules(document, "rules") + _rules(document, "context_rules"),
            challenger=_challenger(document, len(dimensions)),
            dimensions=dimensions,
            contexts=_contexts(document, len(dimensions)),
        )


def parse_json(data: bytes) -> Any:
    try:
        return json.loads(data)
    except (ValueError, RecursionError) as error:
        raise TableError(f"it is not JSON ({error})") from error


def load_in(own: Table | Challenger, key: str | None, values: tuple[str, ...]) -> tuple[int, bool]:
    """Returns a query's load in a context, before rules, and whether the table lists it there."""
    layers = [*layers_of(own.contexts, values), (own.default_ad_load, own.ad_loads)]
    if listed := [loads[key] for _, loads in layers if key is not None and key in loads]:
        return listed[0], True
    return next(load for load, _ in layers if load is not None), False


def _field(document: Any, name: str, is_valid: Callable[[Any], bool]) -> Any:
    if not isinstance(document, dict) or name not in document:
        raise TableError(f"it lacks the field `{name}`")
    if not is_valid(value := document[name]):
        raise TableError(f"its `{name}` cannot be {reprlib.repr(value)}")
    return value


def _optional(document: dict[str, Any], name: str, is_valid: Callable[[Any], bool]) -> Any:
    return None if document.get(name) is None else _field(document, name, is_valid)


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


def _is_dimensions(value: Any) -> bool:
    return isinstance(value, list) and len(value) <= _MOST_DIMENSIONS and all(map(_is_name, value))


def _is_tree(value: Any) -> bool:
    return isinstance(value, dict) and all(isinstance(entry, dict) for entry in value.values())


def _is_rules_context(value: Any) -> bool:
    if not (isinstance(value, dict) and value and _is_dimensions(list(value))):
        return False
    return all(_is_name(own) and own == query_key(own) for own in value.values())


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


def _rules(document: dict[str, Any], name: str) -> tuple[Rule, ...]:
    entries = _optional(document, name, lambda value: isinstance(value, list)) or ()
    try:
        return tuple(_rule(entry, has_context=name == "context_rules") for entry in entries)
    except TableError as error:
        raise TableError(f"one of its `{name}` is faulty: {error}") from None


def _rule(entry: Any, has_context: bool) -> Rule:
    context = _field(entry, "context", _is_rules_context) if has_context else {}
    return Rule(
        query=_field(entry, "query", lambda q: _is_name(q) or (has_context and q is None)) or "",
        match=_field(entry, "match", lambda match: match in ("exact", "word")),
        min_ad_load=_field(entry, "min_ad_load", _is_count_or_none),
        max_ad_load=_field(entry, "max_ad_load", _is_count_or_none),
        until=None if entry.get("until") is None else _moment(entry, "until"),
        context=tuple(sorted(context.items())),
    )


def _rule_entry(rule: Rule) -> dict[str, Any]:
    entry = rule._asdict() | {"query": rule.query or None, "until": rule.until and _iso(rule.until)}
    context = dict(entry.pop("context"))
    return entry | {"context": context} if context else entry


def context_entry(loads: ContextLoads) -> dict[str, Any]:
    """Returns one context's JSON, without the fields that say nothing."""
    return {name: value for name, value in loads._asdict().items() if value not in (None, {})}


def context_loads(entry: Any) -> ContextLoads:
    if not isinstance(entry, dict):
        raise TableError(f"a context cannot be {reprlib.repr(entry)}")
    default = _optional(entry, "default_ad_load", _is_count)
    return ContextLoads(default, dict(_optional(entry, "ad_loads", _is_ad_loads) or {}))


def _tree(contexts: Contexts) -> dict[str, Any]:
    """Nests each context in the next shorter one, so that no value is written twice."""
    root: dict[str, Any] = {}
    for values in sorted(contexts):
        if entry := context_entry(contexts[values]):
            node = root
            for value in values:
                node = node.setdefault("contexts", {}).setdefault(value, {})
            node.update(entry)
    return dict(root.get("contexts", {}))


def _contexts(document: dict[str, Any], dimensions: int) -> Contexts:
    found = {}

    def collect(node: dict[str, Any], start: tuple[str, ...]) -> None:
        for value, entry in (_optional(node, "contexts", _is_tree) or {}).items():
            if len(start) == dimensions:
                raise TableError("it has more values than there are `dimensions`")
            if (loads := context_loads(entry)) != (None, {}):
                found[(*start, value)] = loads
            collect(entry, (*start, value))

    try:
        collect(document, ())
    except TableError as error:
        raise TableError(f"one of its `contexts` is faulty: {error}") from None
    return found


def _challenger(document: dict[str, Any], dimensions: int) -> Challenger | None:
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
            contexts=_contexts(entry, dimensions),
        )
    except TableError as error:
        raise TableError(f"its `challenger` is faulty: {error}") from None


def _iso(moment: datetime) -> str:
    return moment.isoformat().replace("+00:00", "Z")
