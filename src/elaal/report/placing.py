"""Places the labels of a chart's points so that none covers another label or a point."""

from collections.abc import Iterator, Sequence
from math import cos, hypot, pi, sin
from typing import NamedTuple

Spot = tuple[float, float]
"""A position in pixels, from the lower left corner."""

_LETTER_WIDTH, _LINE_HEIGHT, _POINT_SIZE = 8, 14, 10
_GAPS = (6, 18, 32, 48, 66)
_DIRECTIONS = [pi * eighths / 4 for eighths in (1, 3, 7, 5, 0, 4, 2, 6)]


class Box(NamedTuple):
    """A rectangle, placed by its centre."""

    x: float
    y: float
    width: float
    height: float

    def overlap(self, other: "Box") -> float:
        across = (self.width + other.width) / 2 - abs(self.x - other.x)
        up = (self.height + other.height) / 2 - abs(self.y - other.y)
        return max(min(across, self.width, other.width), 0) * max(
            min(up, self.height, other.height), 0
        )

    def nearest_to(self, spot: Spot) -> Spot:
        x = min(max(spot[0], self.x - self.width / 2), self.x + self.width / 2)
        return x, min(max(spot[1], self.y - self.height / 2), self.y + self.height / 2)

    def distance_to(self, spot: Spot) -> float:
        x, y = self.nearest_to(spot)
        return hypot(x - spot[0], y - spot[1])


def place_labels(labels: Sequence[str], spots: Sequence[Spot], size: tuple[int, int]) -> list[Box]:
    """Returns a box for each label: the nearest free place in the chart, or the least crowded."""
    frame = Box(size[0] / 2, size[1] / 2, *size)
    taken = [Box(*spot, _POINT_SIZE, _POINT_SIZE) for spot in spots]

    def crowding(box: Box) -> int:
        outside = box.width * box.height - box.overlap(frame)
        return round(outside + sum(map(box.overlap, taken)))

    for label, spot in zip(labels, spots, strict=True):
        taken.append(min(_places(label, spot), key=crowding))
    return taken[len(spots) :]


def _places(label: str, spot: Spot) -> Iterator[Box]:
    width = _LETTER_WIDTH * len(label)
    for gap in _GAPS:
        for angle in _DIRECTIONS:
            across, up = cos(angle), sin(angle)
            x = spot[0] + gap * across + round(across) * width / 2
            y = spot[1] + gap * up + round(up) * _LINE_HEIGHT / 2
            yield Box(x, y, width, _LINE_HEIGHT)
