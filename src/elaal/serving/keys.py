"""The one spelling under which a query is counted and looked up."""

from unicodedata import normalize


def query_key(query: str) -> str:
    # Case folding can undo normalisation, hence the second pass.
    folded = normalize("NFKC", normalize("NFKC", query).casefold())
    return " ".join(folded.split())
