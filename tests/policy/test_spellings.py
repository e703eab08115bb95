import pytest

from elaal.policy.spellings import folder
from elaal.quality.spellings import fold_warnings
from elaal_client.keys import query_key

KISH, ARABIC_KISH = "\u06a9\u06cc\u0634", "\u0643\u064a\u0634"
ALIKE = {
    "arabic": [
        (KISH, ARABIC_KISH, "\u06a9\u0650\u06cc\u0640\u0640\u0634", f"\u200f {KISH}\u200c"),
        (f"{KISH} 24", f"{KISH} \u06f2\u06f4", f"{KISH} \u200b \u0662\u0664"),
    ],
    "accents": [
        ("cafe", "Café", "CAFE\u0300"),
        ("lodz", "Łódź"),
        ("izmir", "İzmir"),
        ("pho", "phở"),
    ],
    "punctuation": [("wifi", "wi-fi", "Wi Fi?"), ("joes", "joe's", "«joe\u2019s»", "joe\\s")],
}
APART = ["c", "c#", "c++", "?", "!", "\u0640", "\u0439", "\u0438", "か", "が", "कल", "कुल"]
SAMPLES = [*APART, *(text for groups in ALIKE.values() for group in groups for text in group)]


@pytest.mark.parametrize("fold", ALIKE)
def test_a_fold_joins_its_own_spellings_and_no_others(fold):
    folding = folder((fold,))
    for kind, groups in ALIKE.items():
        for spellings in groups:
            keys = {query_key(spelling) for spelling in spellings}
            assert len(folding.groups(keys)) == (1 if kind == fold else len(keys))


def test_different_words_stay_apart_and_folding_twice_changes_nothing():
    folding = folder(tuple(ALIKE))
    assert len(folding.groups(APART)) == len(APART)
    assert not set(folding.changes.values()) & set(folding.changes)


def test_a_fold_is_suggested_only_while_it_would_join_much():
    searches = {KISH: 200, ARABIC_KISH: 6, "cafe": 20, "café": 10, "maps": 764}
    (warning,) = fold_warnings(searches, ("punctuation",))
    assert "21% of recent searches" in warning
    assert "queries.fold: [punctuation, arabic]" in warning
    assert not list(fold_warnings(searches, ("arabic",)))
    assert not list(fold_warnings(searches | {ARABIC_KISH: 2}, ()))
    assert not list(fold_warnings({}, ()))
