"""Records in the audit log which settings have changed since a run or a publish last read them.

A setting that may hold a secret is only named. The values of environment variables are neither
stored nor compared, so a change in one goes unrecorded.
"""

import json
import secrets
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from fnmatch import fnmatchcase
from hashlib import pbkdf2_hmac
from typing import Any

from pydantic import BaseModel, Field, SecretStr

from elaal.errors import ElaalError
from elaal.home import Home
from elaal.settings import Settings
from elaal.state.databases import CATALOG
from elaal.state.documents import Document
from elaal.store import audit_log

_UNSET = "null"
# Free text that may hold a login, besides the addresses, which are of the type SecretStr.
_MAY_HOLD_SECRETS = ("sources.*.query", "sources.*.select", "warehouse.spark.*", "cohorts.salt")
_HASH_ROUNDS = 20_000


class _Snapshot(BaseModel):
    salt: str = Field(default_factory=secrets.token_hex)
    values: dict[str, str] = Field(default_factory=dict)
    """Each setting's value as JSON, by its dotted key."""
    hashes: dict[str, str] = Field(default_factory=dict)
    """For a secret, a salted hash in place of its value."""


_SNAPSHOT = Document(CATALOG, "settings", _Snapshot)


def note_settings(home: Home, settings: Settings) -> None:
    """Adds an event that names each changed key. A home's first settings are no change.

    If the state cannot be used, a later run records the change.
    """
    with suppress(ElaalError, OSError, ValueError), home.lock("settings"):
        before = _SNAPSHOT.read(home.state)
        now = _snapshot(settings, before)
        if before and (changes := sorted(_changes(before, now))):
            audit_log.record(home, "settings", " ".join(changes))
        if now != before:
            _SNAPSHOT.write(home.state, now)


def _snapshot(settings: Settings, before: _Snapshot | None) -> _Snapshot:
    snapshot = _Snapshot(salt=before.salt) if before else _Snapshot()
    document = settings.model_dump(exclude={"sources"})
    # A source takes from `logs` what it does not set, so its own defaults mean nothing.
    document["sources"] = {n: s.model_dump(exclude_unset=True) for n, s in settings.sources.items()}
    # Their order decides the control, and who is in which cohort.
    for key, value in (*_leaves(document), ("cohorts.static", list(settings.cohorts.static))):
        # A default of 24 and a written 24.0 are the same.
        number = int(value) if isinstance(value, float) and value.is_integer() else value
        text = json.dumps(number, default=_plain, ensure_ascii=False)
        if _is_secret(key, value):
            hashed = pbkdf2_hmac(
                "sha256", ascii(text).encode(), snapshot.salt.encode(), _HASH_ROUNDS
            )
            snapshot.hashes[key] = hashed.hex()
        else:
            snapshot.values[key] = text
    return snapshot


def _leaves(section: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    for name, value in section.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{name}.")
        elif value not in (None, ()):
            yield prefix + name, value


def _is_secret(key: str, value: object) -> bool:
    items = value if isinstance(value, tuple) else [value]
    is_address = any(isinstance(item, SecretStr) or "://" in str(item) for item in items)
    return is_address or any(fnmatchcase(key, pattern) for pattern in _MAY_HOLD_SECRETS)


def _plain(value: object) -> object:
    if isinstance(value, SecretStr):
        return value.get_secret_value()
    return float(value) if isinstance(value, Decimal) else str(value)


def _changes(before: _Snapshot, now: _Snapshot) -> Iterator[str]:
    old, new = before.values | before.hashes, now.values | now.hashes
    for key in old.keys() | new.keys():
        if old.get(key) == new.get(key):
            continue
        if key in before.hashes or key in now.hashes:
            verb = "set" if key not in old else "changed" if key in new else "removed"
            yield f"{key} was {verb}."
        else:
            yield f"{key} went from {old.get(key, _UNSET)} to {new.get(key, _UNSET)}."
