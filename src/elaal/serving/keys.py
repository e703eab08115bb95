"""The one spelling under which a query is counted and looked up."""

import re
from unicodedata import normalize

_SURROGATE = re.compile("[\ud800-\udfff]")


def query_key(query: str) -> str:
    if query.isascii():
        folded = query.lower()
    else:
        # Case folding can undo normalisation, hence the second pass.
        folded = normalize("NFKC", normalize("NFKC", well_formed(query)).casefold())
    return " ".join(folded.split())


def well_formed(text: str) -> str:
    """Text that UTF-8 can hold: half a surrogate pair, as in a cut emoji, becomes U+FFFD."""
    if _SURROGATE.search(text) is None:
        return text
    return text.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "replace")
