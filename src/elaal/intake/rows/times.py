"""Reads times as microseconds since 1970 UTC, with null for what is unreadable.

A time without an offset or a zone is in `logs.timezone`. One that the clocks skip is taken as the
moment of the change. Some systems write local time as an epoch number, or with a false Z. For
those, `force_timezone` reads every time as UTC, and takes the result for local time.
"""

from contextlib import suppress
from datetime import UTC, tzinfo
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from elaal.errors import DataError
from elaal.intake.formats.base import Column
from elaal.intake.rows.values import is_text, per_distinct, plain
from elaal.intake.rows.zones import zone_named
from elaal.settings.reading import ReadingSettings
from elaal.warning_codes import Code, CodedWarning

_EPOCH = r"^\d{1,19}([.,]\d{1,20})?(E\+?\d{1,2})?$"
_YEAR_LAST = r"^(?P<first>\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)[-/.](?P<year>\d{4}|\d\d)\b"
_OFFSET = r"^(?P<local>.*\d[:T]\d[\d:.]*)(?:Z|(?P<sign>[+-])(?P<hh>[01]\d):?(?P<mm>[0-5]\d)?)$"
_PLAIN_ISO = r"^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,6})?(Z|[+-][01]\d(:?[0-5]\d)?)?$"
_NAMED_ZONE = (
    r"^(?P<time>.*\d:\d\d.*?)(?:\s+|\s*[\[(])(?P<zone>[A-Z][A-Z_]+(?:/[\w+-]+){0,2})[\])]?$"
)
_TO_ISO = (
    (r"^(\d{4})[/.](\d\d?)[/.](\d\d?)", r"\1-\2-\3"),
    (r"^(\d{4}-\d\d?-\d\d?),?\s+", r"\1T"),
    (r"(:\d\d),(\d)", r"\1.\2"),
    (r"(\.\d{6})\d+", r"\1"),
    (r"(?:UTC|GMT)([+-])(\d(?::\d\d)?)$", r"GMT\10\2"),
    (r"\s*(?:UTC|GMT)?([+-][\d:]+)(?: UTC)?$", r"\1"),
    (r"\s*(?:UTC|GMT|Z)$", "Z"),
)
# From 1973 to 5138 each unit has its own number of digits: (largest value, microseconds in it).
_EPOCH_UNITS = ((10**11, Decimal(10**6)), (10**14, Decimal(1000)), (10**17, Decimal(1)))
_LATEST_MICROS = 2**57
_AS_A_SPREADSHEET_SHOWS_IT = r"^\d[.,]\d{1,5}E\+\d\d$"
_REPEATED_HOUR = Code.AMBIGUOUS_TIME.warning(
    "has times in the hour that occurs twice when the clocks go back. They were read as the first "
    "of the two. Set logs.repeated_hour to first or second, or log times with an offset."
)
_NO_TIME_OF_DAY = Code.AMBIGUOUS_TIME.warning(
    "has dates without a time of day, which were read as midnight. The window moves by the hour, "
    "so export whole timestamps."
)


class TimeReader:
    """Reads one file's times, and adds to `notes` where it has to settle one by default."""

    def __init__(self, logs: ReadingSettings, notes: set[CodedWarning]) -> None:
        self._logs = logs
        self._date_order = logs.date_order
        self._notes = notes
        self._zone: tzinfo = UTC if logs.force_timezone else logs.zone

    def read(self, values: Column) -> Column:
        micros = self._as_written(values)
        return self._from_local(micros, self._logs.zone) if self._logs.force_timezone else micros

    def _as_written(self, values: Column) -> Column:
        if is_text(values):
            return per_distinct(values, self._from_text)
        values = plain(values)
        if pa.types.is_date(values.type):
            self._notes.add(_NO_TIME_OF_DAY)
            values = values.cast(pa.timestamp("s"), safe=False)
        if pa.types.is_timestamp(values.type):
            micros = values.cast(pa.timestamp("us", values.type.tz), safe=False).cast(pa.int64())
            return micros if values.type.tz else self._from_local(micros, self._zone)
        if pa.types.is_integer(values.type):
            return _from_whole_epoch(values.cast(pa.int64(), safe=False))
        return per_distinct(values, self._from_text)

    def _from_text(self, text: Column) -> Column:
        if pc.all(pc.match_substring_regex(text, _PLAIN_ISO)).as_py():
            # Arrow reads these many times faster, if all are real times, with offsets or without.
            for zone in ("UTC", None):
                with suppress(pa.ArrowInvalid):
                    return self._as_written(text.cast(pa.timestamp("us", zone)))
        text = pc.utf8_upper(text)
        is_epoch = pc.match_substring_regex(text, _EPOCH)
        micros = pa.nulls(len(text), pa.int64())
        for chosen, read in ((is_epoch, _from_epoch), (pc.invert(is_epoch), self._from_calendar)):
            if chosen.true_count:
                micros = pc.replace_with_mask(micros, chosen, read(text.filter(chosen)))
        return micros

    def _from_calendar(self, text: Column) -> Column:
        """Reads times that are written as dates.

        Times whose zone is a name are read zone by zone, since each has its own summer.
        """
        names = pc.extract_regex(text, _NAMED_ZONE)
        if names.null_count == len(names):
            return self._in_zone(text, self._zone)
        name, local = pc.struct_field(names, "zone"), pc.struct_field(names, "time")
        micros = pa.nulls(len(text), pa.int64())
        for zone_name in pc.unique(name).to_pylist():
            chosen = pc.is_in(name, pa.array([zone_name], pa.string()))
            if zone_name in (None, "AM", "PM"):
                read = self._in_zone(text.filter(chosen), self._zone)
            else:
                read = self._in_zone(local.filter(chosen), zone_named(zone_name, self._logs.zone))
            micros = pc.replace_with_mask(micros, chosen, read)
        return micros

    def _in_zone(self, text: Column, zone: tzinfo | None) -> Column:
        """Reads calendar times in this zone, unless the text has an offset.

        Without a zone, only a time with an offset can be read.
        """
        text = self._year_first(text)
        for pattern, replacement in _TO_ISO:
            text = pc.replace_substring_regex(text, pattern, replacement)
        text, half_days = _to_24_hours(text)
        parts = pc.extract_regex(text, _OFFSET)
        has_offset = pc.is_valid(parts)
        local = pc.if_else(has_offset, parts.field("local"), text)
        # Anything else, such as "now" or a zone's name, is not for pandas to interpret.
        is_iso = pc.match_substring_regex(local, r"^\d{4}(-\d\d?-\d\d?|\d{4})(T[\d:.]+)?$")
        if pc.and_not(is_iso, pc.match_substring(local, "T")).true_count:
            self._notes.add(_NO_TIME_OF_DAY)
        parsed = pd.to_datetime(
            pc.if_else(is_iso, local, None).to_pandas(), format="ISO8601", errors="coerce"
        )
        micros = pc.add(pa.array(parsed.dt.as_unit("us")).cast(pa.int64()), half_days)
        minutes = pc.add(pc.multiply(_count(parts.field("hh")), 60), _count(parts.field("mm")))
        east = pc.if_else(pc.equal(parts.field("sign"), "-"), pc.negate(minutes), minutes)
        shifted = pc.subtract(micros, pc.multiply(east, 60_000_000))
        local_micros = pc.if_else(has_offset, None, micros)
        return pc.if_else(has_offset, shifted, zone and self._from_local(local_micros, zone))

    def _year_first(self, text: Column) -> Column:
        dates = pc.extract_regex(text, _YEAR_LAST).drop_null()
        if not len(dates):
            return text
        first, second = (np.asarray(_count(dates.field(name))) for name in ("first", "second"))
        if self._date_order is None and all(len(year) == 4 for year in _distinct(dates, "year")):
            if first.max() > 12 >= second.max() or _distinct(dates, "mark") == ["."]:
                self._date_order = "day_first"
            elif second.max() > 12 >= first.max():
                self._date_order = "month_first"
        if self._date_order is None and (first != second).any():
            example = text.filter(pc.match_substring_regex(text, _YEAR_LAST))[0].as_py()
            raise DataError(
                f"its timestamp {example!r} may start with the day or with the month. Set "
                "logs.date_order to day_first or month_first in elaal.yaml."
            )
        iso = r"\4-\3-\1" if self._date_order == "day_first" else r"\4-\1-\3"
        rewritten = pc.replace_substring_regex(text, _YEAR_LAST, iso)
        return pc.replace_substring_regex(rewritten, r"^(\d\d)-", r"20\1-")

    def _from_local(self, micros: Column, zone: tzinfo) -> Column:
        if str(zone) == "UTC":
            return micros
        in_range = pc.if_else(pc.less(pc.abs(micros), _LATEST_MICROS), micros, None)
        local = pd.DatetimeIndex(in_range.cast(pa.timestamp("us")).to_pandas())
        first, second = (
            local.tz_localize(zone, np.full(len(local), is_first), nonexistent="shift_forward")
            for is_first in (True, False)
        )
        if self._logs.repeated_hour is None and not first.equals(second):
            self._notes.add(_REPEATED_HOUR)
        return pa.array(second if self._logs.repeated_hour == "second" else first).cast(pa.int64())


def _to_24_hours(text: Column) -> tuple[Column, Column]:
    """Returns the text without AM or PM, and the microseconds that they add."""
    is_am, is_pm = (pc.match_substring_regex(text, rf"T(0?\d|1[0-2]):.*{m}M") for m in "AP")
    twelve_hour = pc.or_(is_am, is_pm)
    if twelve_hour.true_count:
        bare = pc.replace_substring_regex(text, r"[\s\x{202f}]*[AP]M", "")
        text = pc.if_else(twelve_hour, pc.replace_substring(bare, "T12:", "T00:"), text)
    return text, pc.if_else(is_pm, 12 * 3_600_000_000, 0)


def _from_epoch(text: Column) -> Column:
    if pc.all(pc.match_substring_regex(text, r"^(\d{1,18}|[1-8]\d{18})$")).as_py():
        return _from_whole_epoch(text.cast(pa.int64()))
    if pc.all(pc.match_substring_regex(text, _AS_A_SPREADSHEET_SHOWS_IT)).as_py():
        raise DataError(
            f"its timestamp values were rounded as numbers, as in {text[0].as_py()}, which "
            "spreadsheets do with epoch times. Export the column again as text."
        )
    micros = []
    for value in text.to_pylist():
        number = Decimal(value.replace(",", "."))
        unit = next((unit for top, unit in _EPOCH_UNITS if number < top), Decimal("0.001"))
        micros.append(min(int(number * unit), _LATEST_MICROS))
    return pa.array(micros, pa.int64())


def _from_whole_epoch(values: Column) -> Column:
    micros = pc.divide(values, 1000)
    for top, unit in reversed(_EPOCH_UNITS):
        micros = pc.if_else(pc.less(values, top), pc.multiply(values, int(unit)), micros)
    return pc.if_else(pc.less(values, 0), None, micros)


def _count(digits: Column) -> Column:
    return pc.utf8_lpad(digits, 1, "0").cast(pa.int64())


def _distinct(parts: Column, name: str) -> list[str]:
    return list(pc.unique(parts.field(name)).to_pylist())
