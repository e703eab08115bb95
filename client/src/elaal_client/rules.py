"""The owner's limits on the ad load of some searches, and which of them bind a search."""

from collections.abc import Iterable
from datetime import datetime
from math import inf
from typing import Literal, NamedTuple

from elaal_client.contexts import Context, value_in
from elaal_client.keys import query_key
from elaal_client.words import words

Bounds = tuple[int | None, int | None]
"""The least and the greatest load allowed."""

_UNBOUNDED: Bounds = (None, None)


class Rule(NamedTuple):
    query: str
    """Empty for every query, which only a rule with a `context` may be."""
    match: Literal["exact", "word"] = "exact"
    min_ad_load: int | None = None
    max_ad_load: int | None = None
    until: datetime | None = None
    """The moment from which the rule no longer binds."""
    context: tuple[tuple[str, str], ...] = ()
    """The dimensions, in order of name, each with the value that a search must have."""


class _Phrase:
    """A node in the tree of the rules' words, so that more rules cost a query no more time."""

    def __init__(self) -> None:
        self.bounds = _UNBOUNDED
        self.longer: dict[str, _Phrase] = {}


class RuleBook:
    """The rules that bind at `now`. `expires_at` is the Unix time when the first of them ends.

    A rule by dimension binds only where a context is given.
    """

    def __init__(self, rules: Iterable[Rule], now: datetime) -> None:
        binding = [rule for rule in rules if rule.until is None or now < rule.until]
        self.expires_at = min((r.until.timestamp() for r in binding if r.until), default=inf)
        self._of_any_query = _UNBOUNDED
        self._exact: dict[str, Bounds] = {}
        self._phrases: dict[str, _Phrase] = {}
        narrower: dict[tuple[str, str], list[Rule]] = {}
        for rule in binding:
            if rule.context:
                rest = rule._replace(context=rule.context[1:])
                narrower.setdefault(rule.context[0], []).append(rest)
            else:
                self._add(rule)
        self._by_value: dict[str, dict[str, RuleBook]] = {}
        for (dimension, value), own in narrower.items():
            self._by_value.setdefault(dimension, {})[query_key(value)] = RuleBook(own, now)

    def bounds(self, key: str, context: Context | None = None) -> Bounds:
        """Returns the search's greatest minimum and lowest maximum. The maximum wins a conflict."""
        bounds = self._exact.get(key, _UNBOUNDED)
        if self._of_any_query is not _UNBOUNDED:
            bounds = _tightest(bounds, self._of_any_query)
        if context is not None:
            for dimension, books in self._by_value.items():
                if book := books.get(value_in(context, dimension)):
                    bounds = _tightest(bounds, book.bounds(key, context))
        if not self._phrases:
            return bounds
        found = words(key)
        for following, word in enumerate(found, 1):
            phrase = self._phrases.get(word)
            while phrase:
                if phrase.bounds is not _UNBOUNDED:
                    bounds = _tightest(bounds, phrase.bounds)
                phrase = phrase.longer.get(found[following]) if following < len(found) else None
                following += 1
        return bounds

    def apply(self, key: str, load: int, context: Context | None = None) -> int:
        """Returns the load nearest to this one that the rules allow."""
        least, greatest = self.bounds(key, context)
        if greatest is not None and load > greatest:
            return greatest
        return least if least is not None and load < least else load

    def _add(self, rule: Rule) -> None:
        key, bounds = query_key(rule.query), (rule.min_ad_load, rule.max_ad_load)
        if not rule.query:
            self._of_any_query = _tightest(self._of_any_query, bounds)
            return
        # A rule of punctuation alone has no words, and can only match exactly.
        if rule.match == "exact" or not words(key):
            self._exact[key] = _tightest(self._exact.get(key, _UNBOUNDED), bounds)
            return
        phrases = self._phrases
        for word in words(key):
            phrase = phrases.setdefault(word, _Phrase())
            phrases = phrase.longer
        phrase.bounds = _tightest(phrase.bounds, bounds)


def _tightest(one: Bounds, other: Bounds) -> Bounds:
    (least, greatest), (other_least, other_greatest) = one, other
    if least is None or (other_least is not None and other_least > least):
        least = other_least
    if greatest is None or (other_greatest is not None and other_greatest < greatest):
        greatest = other_greatest
    if least is not None and greatest is not None and least > greatest:
        least = greatest
    return least, greatest
