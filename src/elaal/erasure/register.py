"""The ids that were erased. Only salted hashes are stored, in the lake's catalog.

The salt is stored beside them, so anyone who has the catalog can test a guessed id.
"""

import re
import sqlite3
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from hashlib import blake2b
from typing import Literal, NamedTuple

Kind = Literal["user", "mention"]
"""The kind of a stored hash.

A mention is a user's id in any letter case, as it is looked for in free text.
"""

_EDGES = re.compile(r"(?<![^\W_])|(?![^\W_])")
_LIKE_ANY_COUNT = re.compile(r"\d{1,4}")


class ErasedSearch(NamedTuple):
    owner: int
    """A hash of the search's id with its user's."""
    shown_at_micros: int


class Register:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        ((salt,),) = database.execute("select salt from erasure")
        self._hasher = blake2b(digest_size=8, salt=salt)
        self._lengths = {length for (length,) in database.execute("select * from erased_lengths")}
        self._loaded: dict[Kind, set[int]] = {}

    @property
    def is_empty(self) -> bool:
        return not self._lengths

    @property
    def is_unfinished(self) -> bool:
        """Returns whether rows of the users may still be stored."""
        return bool(self._database.execute("select is_unfinished from erasure").fetchone()[0])

    def begin(self, user_ids: Collection[str]) -> None:
        """Registers the users, so whoever next holds the home's lock can finish the erasure."""
        self._lengths |= set(map(len, user_ids))
        with self._database:
            self._add("user", user_ids)
            self._add("mention", [user_id.casefold() for user_id in user_ids])
            self._database.executemany(
                "insert or ignore into erased_lengths values (?)", [(n,) for n in self._lengths]
            )
            self._database.execute("update erasure set is_unfinished = true")

    def end(self) -> None:
        with self._database:
            self._database.execute("update erasure set is_unfinished = false")

    def add_searches(self, searches: Iterable[tuple[str, str, int]]) -> None:
        """Registers erased searches, each by its id, its user and its time (0 if unknown)."""
        rows = [
            (self._hash(search_id), self._hash(f"{search_id}\0{user_id}"), time)
            for search_id, user_id, time in searches
        ]
        with self._database:
            self._database.executemany(
                "insert or ignore into erased_searches values (?, ?, ?)", rows
            )
        for hashed, owner, time in rows:
            self._searches.setdefault(hashed, set()).add(ErasedSearch(owner, time))

    def searches(self, search_ids: Iterable[str]) -> dict[str, set[ErasedSearch]]:
        """Returns the erased searches that had any of these ids, by id."""
        if not (erased := self._searches):
            return {}
        return {text: found for text in search_ids if (found := erased.get(self._hash(text)))}

    @cached_property
    def _searches(self) -> dict[int, set[ErasedSearch]]:
        searches: dict[int, set[ErasedSearch]] = {}
        for hashed, owner, time in self._database.execute("select * from erased_searches"):
            searches.setdefault(hashed, set()).add(ErasedSearch(owner, time))
        return searches

    def among(self, kind: Kind, ids: Iterable[str]) -> list[str]:
        hashes = self._hashes(kind)
        return [text for text in ids if self._hash(text) in hashes] if hashes else []

    def is_mentioned_in(self, text: str, *, even_as_a_count: bool = False) -> bool:
        """Returns whether the text mentions an erased user.

        An id such as 7 looks like a count, and so is found only with `even_as_a_count`.
        """
        return any(
            even_as_a_count or not _LIKE_ANY_COUNT.fullmatch(text[span])
            for span in self._mentions(text)
        )

    def redact(self, text: str) -> str:
        spans = (s for s in self._mentions(text) if not _LIKE_ANY_COUNT.fullmatch(text[s]))
        pieces, end = [], 0
        for span in spans:
            if span.start >= end:
                pieces += [text[end : span.start], "[erased]"]
            end = max(end, span.stop)
        return "".join([*pieces, text[end:]])

    def _mentions(self, text: str) -> Iterator[slice]:
        """Yields the spans of the text that are erased ids.

        An id may hold any character, so it tries each stretch of a known length that cuts no word.
        """
        hashes = self._hashes("mention")
        edges = dict.fromkeys(match.start() for match in _EDGES.finditer(text))
        for start in edges:
            for end in (start + length for length in self._lengths):
                if end in edges and self._hash(text[start:end].casefold()) in hashes:
                    yield slice(start, end)

    def _add(self, kind: Kind, ids: Iterable[str]) -> None:
        hashes = set(map(self._hash, ids))
        self._hashes(kind).update(hashes)
        rows = [(kind, value) for value in hashes]
        self._database.executemany("insert or ignore into erased values (?, ?)", rows)

    def _hashes(self, kind: Kind) -> set[int]:
        if kind not in self._loaded:
            stored = self._database.execute("select hash from erased where kind = ?", (kind,))
            self._loaded[kind] = {value for (value,) in stored}
        return self._loaded[kind]

    def _hash(self, text: str) -> int:
        hasher = self._hasher.copy()
        hasher.update(text.encode(errors="surrogatepass"))
        return int.from_bytes(hasher.digest(), signed=True)
