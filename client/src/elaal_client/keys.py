"""The one spelling under which a query is counted and looked up."""

import re
from itertools import groupby
from unicodedata import combining, normalize

_SURROGATE = re.compile("[\ud800-\udfff]")
_LONG = 1000


def query_key(query: str) -> str:
    if query.isascii():
        folded = query.lower()
    else:
        text = well_formed(query)
        if len(text) > _LONG:
            text = _decomposed(text)
        # Case folding can undo normalisation, hence the second pass.
        folded = normalize("NFKC", normalize("NFKC", text).casefold())
    return " ".join(folded.split())


def well_formed(text: str) -> str:
    """Returns text that UTF-8 can hold: half a surrogate pair (a cut emoji) becomes U+FFFD."""
    if _SURROGATE.search(text) is None:
        return text
    return text.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "replace")


def _decomposed(text: str) -> str:
    """Returns the text in NFKD. Python's own takes quadratic time to sort a long run of accents."""
    characters = "".join(normalize("NFKD", character) for character in text)
    runs = groupby(characters, key=lambda character: combining(character) > 0)
    return "".join("".join(sorted(run, key=combining)) for _, run in runs)
