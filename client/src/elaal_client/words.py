"""Where the words of a query's key begin and end.

A `word` rule matches where its words occur in the key, side by side and in order. So `self harm`
matches `self-harm?` but not `selfharm`, and `crisis` does not match `crises`. Nothing is stemmed:
an inflected form needs its own rule, and so does a Korean or Arabic word with a particle attached.
"""

import re
from unicodedata import category

_SCRIPT_WITHOUT_SPACES = re.compile(
    "["
    "\u0e00-\u0eff"  # Thai and Lao
    "\u1000-\u109f"  # Myanmar
    "\u1780-\u17ff"  # Khmer
    "\u2e80-\u9fff"  # Han and kana
    "\uf900-\ufaff\U00020000-\U0003ffff"  # rarer Han
    "]"
)
# They count as marks, but would tie the word after an emoji to that emoji's style.
_VARIATION_SELECTORS = range(0xFE00, 0xFE10)
_CACHED_BELOW = 0x20000


class _Spacing(dict[int, str]):
    """For `str.translate`: each character, with a space on each side where it ends a word."""

    def __missing__(self, point: int) -> str:
        spaced = _spaced(point)
        if point < _CACHED_BELOW:
            self[point] = spaced
        return spaced


def _spaced(point: int) -> str:
    character = chr(point)
    kind = category(character)[0]
    if kind == "S" or character == "#":  # so that c, c++ and c# differ
        return f" {character} "
    if kind not in "LMN" or point in _VARIATION_SELECTORS:
        return " "
    if _SCRIPT_WITHOUT_SPACES.match(character):
        return f" {character} "
    return character


_SPACING = _Spacing()


def words(key: str) -> list[str]:
    """Splits a key into runs of letters, marks and digits. Punctuation parts them like a space.

    A symbol is a word by itself, and so is each character of a script that has no spaces.
    """
    # Most keys need only be split, which takes a fraction of the time.
    if key.replace(" ", "").isalnum() and (key.isascii() or not _SCRIPT_WITHOUT_SPACES.search(key)):
        return key.split()
    return key.translate(_SPACING).split()
