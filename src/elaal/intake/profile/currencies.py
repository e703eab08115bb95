"""Notices amounts in several currencies, which would be added up as if they were one."""

import re

from elaal.intake.profile.cells import Cells
from elaal.intake.profile.profile import Profile, words_of
from elaal.intake.profile.remedies import Remedies
from elaal.metrics import CAPPED_REVENUE, REVENUE
from elaal.settings import Settings
from elaal.snippets.sql import literal
from elaal.warning_codes import Code, CodedWarning

_NAMES = {"currency", "ccy", "curr"}
# The shopper may see another currency than the one in which amounts are logged.
_OF_THE_SHOPPER = {"presentment", "display", "preferred", "user"}
_COMMON = ("USD", "EUR", "GBP")
_CONVERTED = {"converted", "base", *map(str.lower, _COMMON)}
_ISO_CODE = re.compile(r"[A-Z]{3}")
_CODE_OR_SIGN = re.compile(r"[a-z]{3}|\d{3}|[a-z]{0,2}[$£¥\u20a0-\u20bf]")
_MOST_NAMED = 8
_NO_RATE = "error('a currency has no rate')"


def find_currencies(cells: Cells, profile: Profile) -> dict[str, set[str]]:
    """Returns the column that names each row's currency, with its values, if there is one."""
    named = [h for h in profile.headers if _NAMES & {*words_of(h)}]
    unread = profile.unread
    for header in sorted(named, key=lambda header: (len(words_of(header)), header)):
        if header not in unread:
            break
        if not _OF_THE_SHOPPER.intersection(words_of(header)):
            found = cells.distinct(header)
            if codes := {code.upper() for code in found if _CODE_OR_SIGN.fullmatch(code)}:
                return {header: codes}
    return {}


def unconverted_amounts(profile: Profile, settings: Settings) -> list[str]:
    """Returns our columns of money that the file fills, unless a header names their currency."""
    declared = (name for name, metric in settings.metrics.items() if metric.money)
    money = (REVENUE, CAPPED_REVENUE, "expected_revenue", *declared)
    seen = {code.lower() for codes in profile.currencies.values() for code in codes}

    def is_converted(ours: str) -> bool:
        headers = profile.used if profile.select else [profile.read_from[ours]]
        return any((_CONVERTED | seen).intersection(words_of(header)) for header in headers)

    return [str(ours) for ours in money if ours in profile.read_from and not is_converted(ours)]


def usual_currency(codes: set[str], settings: Settings, earlier: str | None) -> str:
    """Returns the currency that the home states, else that of earlier files, else one of these."""
    stated = (settings.currency or "").upper()
    # The setting may be any label, and a file may write a sign or a number for the same currency.
    if stated in codes or all(map(_ISO_CODE.fullmatch, [stated, *codes])):
        return stated
    return earlier or next((code for code in _COMMON if code in codes), min(codes))


def mixed_currencies(
    header: str, codes: set[str], usual: str, amounts: list[str], remedies: Remedies
) -> CodedWarning:
    others = sorted(codes - {usual})
    rates = " ".join(f"when {literal(code)} then RATE_OF_{_name(code)}" for code in others)
    currency = f"upper(coalesce({remedies.profile.sql_of(header)}::varchar, {literal(usual)}))"
    rate = f"case {currency} when {literal(usual)} then 1 {rates} else {_NO_RATE} end"
    converted = {ours: f"{remedies.column(ours)}::double * {rate}" for ours in amounts}
    listed = ", ".join(others[:_MOST_NAMED]) + (", ..." if others[_MOST_NAMED:] else "")
    return Code.MIXED_CURRENCIES.warning(
        f"has amounts in {listed}, according to its column {header}. They are added up as if all "
        f"were in {usual}. If they have already been converted, {remedies.dismissal(header)} "
        f"Otherwise fill in what one unit of each is worth in {usual}, and "
        f"{remedies.setting(converted)}"
    )


def _name(code: str) -> str:
    return code if code.isalnum() else "SIGN"
