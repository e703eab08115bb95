"""Which keys hold which part of the table."""

import json
from contextlib import suppress
from typing import NamedTuple

from elaal_client.contexts import ContextLoads
from elaal_client.table import Table, TableError, context_entry, context_loads, parse_json

_COUNT = "context_count"


class Keys(NamedTuple):
    meta: str
    ad_loads: str
    challenger: str
    contexts: str
    owner: str
    """The key that names the home that wrote the table. Only writers read it."""

    @classmethod
    def under(cls, prefix: str) -> "Keys":
        return cls(*(f"{prefix}:live:{name}" for name in cls._fields))


class EvictedError(TableError):
    """A hash has lost entries, or is gone."""


def meta_of(table: Table) -> bytes:
    """Returns the table's JSON without its ad loads and contexts, but with their numbers."""
    fields = table.to_document()
    del fields["ad_loads"]
    fields.pop("contexts", None)
    if challenger := fields.get("challenger"):
        challenger["queries"] = len(challenger.pop("ad_loads"))
        challenger.pop("contexts", None)
    if count := len(table.contexts) + len(table.challenger.contexts if table.challenger else ()):
        fields[_COUNT] = count
    return json.dumps(fields).encode()


def contexts_of(table: Table) -> dict[str, str]:
    """Returns the hash of contexts: the table's and the challenger's, one entry for each."""
    owners = {"table": table, "challenger": table.challenger}
    return {
        _compact([owner, *values]): _compact(context_entry(loads))
        for owner, own in owners.items()
        for values, loads in (own.contexts.items() if own else ())
    }


def context_count(meta: bytes | None) -> object:
    """Returns how many contexts the meta says there are, or None if it says nothing."""
    with suppress(TableError, AttributeError):
        return parse_json(meta or b"").get(_COUNT)
    return None


def with_contexts(table: Table, meta: bytes, entries: dict[bytes, bytes]) -> Table:
    """Returns the table with the contexts in their hash, after checking their number."""
    if (count := context_count(meta)) != len(entries):
        raise EvictedError(f"the hash of contexts has {len(entries)} of its {count} entries")
    found: dict[str, dict[tuple[str, ...], ContextLoads]] = {"table": {}, "challenger": {}}
    for field, entry in entries.items():
        path = parse_json(field)
        is_texts = isinstance(path, list) and all(isinstance(part, str) for part in path)
        if not (is_texts and 0 < len(path) - 1 <= len(table.dimensions) and path[0] in found):
            raise TableError("the hash of contexts holds an entry that names no context")
        found[path[0]][tuple(path[1:])] = context_loads(parse_json(entry))
    challenger = table.challenger and table.challenger._replace(contexts=found["challenger"])
    return table._replace(contexts=found["table"], challenger=challenger)


def assemble(meta: bytes, queries: int, challengers_queries: int | None) -> Table:
    """Returns the table without its ad loads, after checking their number where it is known."""
    fields = parse_json(meta)
    if isinstance(fields, dict):
        fields["ad_loads"] = {}
        if isinstance(fields.get("challenger"), dict):
            fields["challenger"]["ad_loads"] = {}
    table = Table.from_document(fields)
    _require_whole("the hash of ad loads", queries, fields)
    if table.challenger and challengers_queries is not None:
        _require_whole("the challenger's hash", challengers_queries, fields["challenger"])
    return table


def _compact(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


def _require_whole(name: str, found: int, fields: dict[str, object]) -> None:
    """Raises an error if a hash lacks entries. An evicted one would pass for an empty table."""
    if fields.get("queries") != found:
        raise EvictedError(f"{name} has {found} of its {fields.get('queries')} queries")
