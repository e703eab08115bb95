"""Small SVG charts, laid out here and drawn by `charts.html`.

The reports' chart engine takes most of a second to start, and knows nothing of a dark page.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import groupby
from math import ceil, floor, log10
from statistics import median
from typing import Literal, NamedTuple

from elaal import hours

WIDTH, HEIGHT = 600, 170
LEFT, RIGHT, TOP, BOTTOM = 52, WIDTH - 24, 10, HEIGHT - 28
_MOST_TICKS = 4
_HOURS_BETWEEN_TICKS = (1, 2, 3, 6, 12, 24, 48, 96, 168, 720)
_MOST_HOUR_TICKS = 8
_THINNEST_MARK = 2.5

MarkKind = Literal["publish", "gate", "pause", "hold"]


class Axis(NamedTuple):
    """Maps values from `low` to `high` onto pixels from `start` to `stop`."""

    low: float
    high: float
    start: float
    stop: float
    ticks: dict[float, str]

    def __call__(self, value: float) -> float:
        share = min(max((value - self.low) / (self.high - self.low), 0), 1)
        return round(self.start + share * (self.stop - self.start), 1)


class Mark(NamedTuple):
    kind: MarkKind
    start: float
    stop: float
    text: str


@dataclass(frozen=True)
class HourChart:
    title: str
    span: range
    lines: Mapping[str, Mapping[int, float]]
    usual: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    marks: Sequence[Mark] = ()
    least_top: float = 0
    is_stepped: bool = False
    """Each value then holds until the next. Otherwise an hour without one is a gap."""

    def x_axis(self) -> Axis:
        fitting = (n for n in _HOURS_BETWEEN_TICKS if len(self.span) / n <= _MOST_HOUR_TICKS)
        step = next(fitting, len(self.span))
        ticks: dict[float, str] = {
            hour: hours.start_of(hour).strftime("%H:%M" if hour % 24 else "%-d %b")
            for hour in range(ceil(self.span.start / step) * step, self.span.stop + 1, step)
        }
        return Axis(self.span.start, self.span.stop, LEFT, RIGHT, ticks)

    def y_axis(self) -> Axis:
        """The range is far wider on a first day, which must not flatten the line."""
        values = [value for line in self.lines.values() for value in line.values()]
        ceilings = [high for _, high in self.usual.values()]
        top = max([*values, self.least_top])
        if ceilings:
            top = max(top, min(median(ceilings), 3 * top or median(ceilings)))
        return value_axis(0, top, whole=self.is_stepped)

    def paths(self, x: Axis, y: Axis) -> Iterator[str]:
        for line in self.lines.values():
            if self.is_stepped:
                corners = [f"H{x(hour)}V{y(line[hour])}" for hour in sorted(line)]
                start = f"M{x(min(line))},{y(line[min(line)])}" if line else ""
                yield start and f"{start}{''.join(corners)}H{x.stop}"
            else:  # the closing `h0` leaves a dot for an hour that stands alone
                runs = ([f"{x(h + 0.5)},{y(line[h])}" for h in run] for run in _unbroken(line))
                yield "".join(f"M{'L'.join(points)}h0" for points in runs)

    def band(self, x: Axis, y: Axis) -> str:
        outlines = []
        for run in _unbroken({h: edges for h, edges in self.usual.items() if h in self.span}):
            lower, upper = (
                [f"{x(h + side)},{y(self.usual[h][edge])}" for h in run for side in (0, 1)]
                for edge in (0, 1)
            )
            outlines.append(f"M{'L'.join(lower + upper[::-1])}Z")
        return "".join(outlines)

    def placed_marks(self, x: Axis) -> Iterator[tuple[Mark, float, float]]:
        """With the left edge and the width of each."""
        for mark in self.marks:
            width = max(round(x(mark.stop) - x(mark.start), 1), _THINNEST_MARK)
            yield mark, min(x(mark.start), x.stop - width), width

    def readings(self) -> Iterator[tuple[int, str]]:
        """What the pointer shows over each hour."""
        for hour in sorted({hour for line in self.lines.values() for hour in line}):
            parts = [minute(hours.start_of(hour))]
            parts += [
                f"{n}: {figure(line[hour])}" for n, line in self.lines.items() if hour in line
            ]
            if hour in self.usual:
                parts.append("Usual: {} to {}".format(*map(figure, self.usual[hour])))
            yield hour, "\n".join(parts)


class Reward(NamedTuple):
    ad_load: int
    mean: float
    margin: float | None
    """Half of the 95% interval. None where the searches are too few to tell."""
    is_chosen: bool
    is_allowed: bool


@dataclass(frozen=True)
class RewardChart:
    rewards: Sequence[Reward]

    def x_axis(self) -> Axis:
        ticks: dict[float, str] = {
            place: f"{reward.ad_load} ad{'s' * (reward.ad_load != 1)}"
            for place, reward in enumerate(self.rewards)
        }
        return Axis(-0.5, len(ticks) - 0.5, LEFT, RIGHT, ticks)

    def y_axis(self) -> Axis:
        ends = [r.mean + side * (r.margin or 0) for r in self.rewards for side in (-1, 1)]
        # No reward is below 0, but a score may be, since a goal can put a price on each ad.
        least = 0 if min(reward.mean for reward in self.rewards) >= 0 else min(ends)
        return value_axis(max(min(ends), least), max(ends))


def value_axis(low: float, high: float, *, whole: bool = False) -> Axis:
    """Widened to round numbers."""
    if high <= low:
        low, high = min(low, 0), max(high, 0) or 1
    rough = (high - low) / _MOST_TICKS
    power = 10.0 ** floor(log10(rough))
    step = next(n * power for n in (1, 2, 5, 10) if n * power >= rough)
    step = max(step, 1) if whole else step
    values = [n * step for n in range(floor(low / step), ceil(high / step) + 1)]
    decimals = max(0, -floor(log10(step)))
    ticks = {value: f"{value:,.{decimals}f}" for value in values}
    return Axis(values[0], values[-1], BOTTOM, TOP, ticks)


def figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def minute(moment: str | datetime) -> str:
    moment = datetime.fromisoformat(moment) if isinstance(moment, str) else moment
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M} UTC"


def _unbroken(by_hour: Mapping[int, object]) -> Iterator[list[int]]:
    for _, run in groupby(enumerate(sorted(by_hour)), key=lambda pair: pair[1] - pair[0]):
        yield [hour for _, hour in run]
