"""Where the words of a query's key begin and end."""

from unicodedata import category

_SCRIPTS_WITHOUT_SPACES = (
    range(0x0E00, 0x0F00),  # Thai and Lao
    range(0x1000, 0x10A0),  # Myanmar
    range(0x1780, 0x1800),  # Khmer
    range(0x2E80, 0xA000),  # Han and kana
    range(0xF900, 0xFB00),  # Han
    range(0x20000, 0x40000),  # Han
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
    if any(point in script for script in _SCRIPTS_WITHOUT_SPACES):
        return f" {character} "
    return character


_SPACING = _Spacing()


def words(key: str) -> list[str]:
    """Runs of letters, marks and digits. Punctuation parts them as a space does.

    A symbol is a word by itself, and so is each character of a script that has no spaces.
    """
    return key.translate(_SPACING).split()
