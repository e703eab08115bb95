"""Finds outcomes that spell an id otherwise than its search does, and SQL that respells them."""

import re
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import product

import pandas as pd

from elaal.duck import connect
from elaal.quality.matching.sources import OutcomeSource
from elaal.warning_codes import Code, CodedWarning

_IGNORED = r'\s\p{Z}\p{Cf}{}()"'
"""The characters besides the hyphen that the macro `bare_id` ignores."""
_DIFFERENCES: dict[str, Callable[[str], object]] = {
    "letter case": lambda text: "".join(filter(str.isalpha, text)),
    "hyphens": lambda text: text.count("-"),
    "braces or quotes": lambda text: len(re.findall(r'[{}()"]', text)),
    "white space": lambda text: len(re.findall(r'[^\w{}()"-]', text)),
    "leading zeros": lambda text: len(re.sub(r"\W", "", text)),
}
# Shorter ids can differ in case alone and yet be different ids, as counters in base 62 do.
_LONG_ID = 12
_LEAST_SHARE = 0.005


def spelling_warning(
    sample: pd.DataFrame, column: str, source: OutcomeSource
) -> CodedWarning | None:
    """Returns a warning if another spelling of `column` explains unmatched outcomes.

    `sample` holds one source's rows of `fct_sampled_matches`.
    """
    is_known = sample["delay_minutes"].notna() | (sample["found_id"] == sample["id"])
    known = set(sample["id"][is_known])
    others = sample[sample["found_id"].notna() & ~sample["id"].isin(known)]
    others = others.loc[list(map(_may_be_one_id, others["id"], others["found_id"]))]
    pairs, lost = others[["id", "found_id"]].drop_duplicates(), others["outcome"]
    if lost.nunique() < _LEAST_SHARE * sample["outcome"].nunique():
        return None
    alone, on_both_sides = _rewrites(pairs, known)
    if alone:
        remedy = f"To spell it as they do, {source.rewriting(column, _for(alone, source, column))}"
    elif on_both_sides and (not known or pairs["id"].str.len().min() >= _LONG_ID):
        remedy = (
            "The searches themselves use several spellings, so every source of searches or "
            "outcomes needs the same select. If you have searches in logs/, make them a source "
            "too. For this source, " + source.rewriting(column, _for(on_both_sides, source, column))
        )
    else:
        return None
    differences = [
        name
        for name, trait in _DIFFERENCES.items()
        if any(trait(ours) != trait(theirs) for ours, theirs in pairs.itertuples(index=False))
    ]
    return Code.UNMATCHED_OUTCOMES.warning(
        f"Of {sample['outcome'].nunique():,} recent outcomes of {source}, at least "
        f"{lost.nunique():,} match no search because the searches spell their {column} "
        f"differently, in {' and '.join(differences)}. {remedy}",
        f"{source.name} {column}",
    )


def _may_be_one_id(ours: str, theirs: str) -> bool:
    """Returns False for ids such as 1-11 and 11-1, whose hyphens lie in different places."""
    first, second = (re.sub(r"^0+|[^\w-]", "", text.lower()) for text in (ours, theirs))
    return first == second or "-" not in first or "-" not in second


def _rewrites(pairs: pd.DataFrame, known: set[str]) -> tuple[str | None, str | None]:
    """Returns the shortest SQL that matches the pairs if the outcomes alone get it, and if all do.

    Each candidate is run on the sample, so that it also spoils none of the `known` ids.
    """
    unchanged = pd.DataFrame({"id": sorted(known), "found_id": sorted(known)}, dtype=str)
    candidates = sorted(_candidates(int(pairs["found_id"].str.len().min())), key=len)
    with connect() as database:
        database.register("pairs", pd.concat([pairs, unchanged]))

        def shortest(target: str) -> str | None:
            for sql in candidates:
                own, wanted = sql.replace("ID", "id"), target or sql.replace("ID", "found_id")
                failing = f"from pairs where {own} is distinct from {wanted} limit 1"
                if not database.execute(failing).fetchall():
                    return sql
            return None

        return (alone, None) if (alone := shortest("found_id")) else (None, shortest(""))


def _candidates(width: int) -> Iterator[str]:
    """Yields SQL for each combination of the ways to respell `ID`."""
    stripped = [f"regexp_replace(@, '[{_IGNORED}{hyphen}]', '', 'g')" for hyphen in ("", "-")]
    steps = [
        ["@", "replace(@, '-', '')", *stripped],
        [
            "@",
            r"regexp_replace(@, '^0+(.)', '\1')",
            f"format('{{:0>{width}}}', nullif(@, ''))",
            "coalesce(try_cast(@ as uuid)::text, @)",
        ],
        ["@", "lower(@)", "upper(@)"],
        ["@", "'{' || nullif(@, '') || '}'"],
    ]
    for chosen in product(*steps):
        yield reduce(lambda sql, step: step.replace("@", sql), chosen, "trim(ID)")


def _for(sql: str, source: OutcomeSource, column: str) -> str:
    return sql.replace("ID", source.column(column))
