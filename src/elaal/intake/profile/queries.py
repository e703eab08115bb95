"""Notices queries that are empty or still encoded, and so never match those that serving gets."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from elaal.intake.formats.base import Column
from elaal.intake.profile.remedies import Remedies
from elaal.intake.profile.searches import counts
from elaal.warning_codes import Code, CodedWarning

# People also type `dolce+gabbana` or paste a link, but seldom.
_FEWEST_SEARCHES, _LEAST_SHARE, _LEAST_SHARE_OF_ALIKE = 3, 0.005, 0.1
_READ_AS_UTF_8 = "Have the program that wrote the file read its own input as UTF-8."
_MANY_WITHOUT_A_QUERY = 10


@dataclass(frozen=True)
class _Encoding:
    name: str
    example: str
    encoded: str
    plain: str
    """Matches a query that the encoding would have changed."""
    decoding: str = ""
    """The SQL that undoes it, if SQL can."""


_URL = _Encoding(
    "still URL-encoded",
    "`city+maps` or `city%20maps`",
    encoded=r"^[^ /]*(\w\+\w|%(2[0-7bcf]|3[a-f]|[c-f][0-9a-f]%[89ab][0-9a-f]))[^ /]*$",
    plain=r"[^!-~]",
    # Some clients may not encode, and their `c++ book` must stay as it is.
    decoding=r"coalesce(if(regexp_full_match({0}, '\S*([^+ ]\+[^+ ]|%\w\w)\S*'), "
    "try(url_decode(replace({0}, '+', ' '))), null), {0})",
)
_HTML = _Encoding(
    "still escaped for HTML",
    "`salt &amp; pepper`",
    encoded=r"&(amp|quot|apos|#0?39|#x27);",
    plain=r"""['"]|&([^a-z#]|[a-z]*([^a-z;]|$))""",
    decoding="replace(replace(regexp_replace({0}, '&(apos|#0?39|#x27);', '''', 'g'), "
    "'&quot;', '\"'), '&amp;', '&')",
)
_JSON = _Encoding(
    "still escaped for JSON",
    "`caf\\u00e9`",
    encoded=r"\\u[0-9a-f]{4}",
    plain=r"[^ -~]",
    decoding="coalesce(try(('\"' || {0} || '\"')::json ->> '$'), {0})",
)
_MOJIBAKE = _Encoding(
    "garbled by being read in the wrong encoding",
    "`cafÃ©`",
    encoded=r"[ãðñøù][¡-©«-®°±¶·¿†‡‰€]|â€",
    plain=r"[^ -~]",
)


def empty_query_warnings(remedies: Remedies) -> Iterator[CodedWarning]:
    """Yields a warning if the whole file has no query.

    With dimensions, such searches may be views of a category's page, which get its load.
    """
    profile = remedies.profile
    is_blank = profile.searches >= _MANY_WITHOUT_A_QUERY and not profile.has_queries
    if is_blank and not remedies.job.dimensions:
        yield Code.EMPTY_QUERIES.warning(
            f"has {profile.searches:,} searches, and the query of each is empty, so none can enter "
            "the table. Check that your application logs the text, and that its source's select "
            "or columns read it as query."
        )


def encoding_warnings(queries: Column, remedies: Remedies) -> Iterator[CodedWarning]:
    """Yields a warning for each encoding found. `queries` has one key for each search."""
    searches = counts(queries)

    def searches_like(pattern: str) -> int:
        return int(
            searches[np.asarray(pc.match_substring_regex(queries.dictionary, pattern))].sum()
        )

    for encoding in (_URL, _HTML, _JSON, _MOJIBAKE):
        found = searches_like(encoding.encoded)
        if found < max(_FEWEST_SEARCHES, _LEAST_SHARE * len(queries)):
            continue
        if found >= _LEAST_SHARE_OF_ALIKE * (found + searches_like(encoding.plain)):
            decoded = {"query": encoding.decoding.format(remedies.text("query"))}
            remedy = f"To decode them, {remedies.setting(decoded)}"
            yield Code.ENCODED_QUERIES.warning(
                f"has queries that are {encoding.name}, as in {encoding.example}. The table lists "
                "them in that form, so a backend that looks up the plain query will not find "
                f"them. {remedy if encoding.decoding else _READ_AS_UTF_8}"
            )
