"""Which spellings are learned as one query.

A fold only drops characters, or puts one in the place of another. So the dbt models can apply the
same tables in SQL on either engine, and this file is the one place that defines them.
"""

import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache

from elaal.settings.queries import Fold

Changes = dict[str, str]
"""What each character becomes: another, or nothing."""


class Folding:
    def __init__(self, changes: Changes) -> None:
        self.changes = dict(sorted(changes.items()))
        self._table = str.maketrans(self.changes)

    def __call__(self, key: str) -> str:
        """Returns what the spellings of this key have in common. No key is folded away whole."""
        if not self.changes:
            return key
        return " ".join(key.translate(self._table).split()) or key

    def groups(self, keys: Iterable[str]) -> dict[str, list[str]]:
        """Returns the keys, grouped by what they fold to."""
        groups = defaultdict(list)
        for key in keys:
            groups[self(key)].append(key)
        return dict(groups)


@cache
def folder(folds: tuple[Fold, ...]) -> Folding:
    return Folding({old: new for fold in folds for old, new in _CHANGES[fold]().items()})


def any_of(characters: Iterable[str]) -> str:
    """Returns a character class that DuckDB and Spark read alike, or "" without any character."""
    listed = "".join(f"\\x{{{ord(character):x}}}" for character in characters)
    return listed and f"[{listed}]"


def _arabic() -> Changes:
    forms = {
        "\N{ARABIC LETTER FARSI YEH}": "\u064a\u0649\u0626",
        "\N{ARABIC LETTER KEHEH}": "\u0643",
        "\N{ARABIC LETTER HEH}": "\u0629\u06c0\u06c1\u06be\u06d5",
        "\N{ARABIC LETTER ALEF}": "\u0622\u0623\u0625\u0671",
        "\N{ARABIC LETTER WAW}": "\u0624",
    } | {str(digit): chr(0x660 + digit) + chr(0x6F0 + digit) for digit in range(10)}
    marks = _characters((0x64B, 0x65F), (0x670, 0x670))
    invisible = _characters(
        (0xAD, 0xAD), (0x61C, 0x61C), (0x200B, 0x200F), (0x202A, 0x202E), (0x2060, 0x2069)
    )
    dropped = ["\N{ARABIC TATWEEL}", "\N{ZERO WIDTH NO-BREAK SPACE}", *marks, *invisible]
    return {old: new for new, olds in forms.items() for old in olds} | dict.fromkeys(dropped, "")


def _accents() -> Changes:
    """Returns the changes that strip the accents of Latin and Greek letters.

    In most other scripts a mark makes a letter of its own.
    """
    changes = dict.fromkeys(_characters((0x300, 0x36F)), "")
    changes |= dict(zip("\u00f8\u0142\u0111\u0127\u0131\u0451", "oldhi\u0435", strict=True))
    for letter in _characters((0xC0, 0x3FF), (0x1E00, 0x1FFF)):
        base = unicodedata.normalize("NFD", letter)[0]
        if base != letter and letter.islower():
            changes[letter] = changes.get(base, base)
    return changes


def _punctuation() -> Changes:
    """Returns the changes that drop punctuation, except for `#`, as in c#.

    Spaces go too, since a hyphen may stand for a space or for none.
    """
    marks = (c for c in _characters((0x21, 0xFFFF)) if unicodedata.category(c).startswith("P"))
    return {character: "" for character in (" ", *marks) if character != "#"}


def _characters(*spans: tuple[int, int]) -> Iterator[str]:
    return (chr(point) for first, last in spans for point in range(first, last + 1))


_CHANGES: dict[Fold, Callable[[], Changes]] = {
    "arabic": _arabic,
    "accents": _accents,
    "punctuation": _punctuation,
}
