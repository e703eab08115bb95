"""Suggests a fold where a query's searches are split between its spellings."""

from collections.abc import Iterator, Mapping
from typing import get_args

from elaal.policy.spellings import folder
from elaal.settings.queries import Fold
from elaal.warning_codes import Code, CodedWarning

# Of all searches: those of the queries that are split, and those of their rarer spellings.
_SPLIT_SHARE, _RARER_SHARE = 0.05, 0.001
_FEWEST_RARER = 3


def fold_warnings(searches: Mapping[str, int], folds: tuple[Fold, ...]) -> Iterator[CodedWarning]:
    """Yields a warning for each unused fold that would join many searches.

    `searches` are those of the busiest recent queries, and `folds` are in use already.
    """
    everything = sum(searches.values())
    learned = {
        min(spellings): sum(searches[spelling] for spelling in spellings)
        for spellings in folder(folds).groups(searches).values()
    }
    for fold in (fold for fold in get_args(Fold) if fold not in folds):
        wider = (*folds, fold)
        split = [
            sorted(((learned[query], query) for query in queries), reverse=True)
            for queries in folder(wider).groups(learned).values()
            if queries[1:]
        ]
        joined = sum(count for group in split for count, _ in group)
        rarer = joined - sum(group[0][0] for group in split)
        is_much = joined >= _SPLIT_SHARE * everything
        if is_much and rarer >= max(_RARER_SHARE * everything, _FEWEST_RARER):
            (_, usual), (_, other), *_ = max(split, key=lambda group: group[1])
            yield (
                Code.SPLIT_SPELLINGS.warning(
                    f"Queries with {joined / everything:.0%} of recent searches are split between "
                    f"spellings, such as {usual!r} and {other!r}. To learn each as one query, set "
                    f"queries.fold: [{', '.join(wider)}]."
                )
            )
