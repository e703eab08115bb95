from itertools import combinations

import numpy as np
import pytest

from elaal.report import charts, drawing
from elaal.report.placing import Box, place_labels

LABELS, SIZE = ["C", "T2", "T3", "T4", "T5", "T6", "LAAL", "HOLDOUT"], (270, 190)


@pytest.mark.parametrize("spread", [0, 5, 30])
def test_labels_of_crowded_points_cover_nothing(spread):
    random = np.random.default_rng(spread)
    for _ in range(10):
        spots = random.normal(random.uniform(60, 130, 2), spread, (len(LABELS), 2)).clip(15, 175)
        boxes = place_labels(LABELS, spots.tolist(), SIZE)
        assert all(a.overlap(b) < 1 for a, b in combinations(boxes, 2))
        assert all(box.overlap(Box(*spot, 8, 8)) < 1 for box in boxes for spot in spots)
        assert all(0 < box.x < SIZE[0] and 0 < box.y < SIZE[1] for box in boxes)


@pytest.mark.parametrize(("revenue", "lines"), [((1, 2, 3), 1), ((1, 3, 2), 0)])
def test_points_are_joined_only_where_the_line_would_not_zigzag(revenue, lines):
    points = [("fixed loads", 0.6 - step / 100, own) for step, own in enumerate(revenue)]
    svg = charts.trade_offs(points, drawing.quantity("x", None), drawing.quantity("y", None))
    wide, narrow = svg.split("narrow-chart")
    for own in (wide, narrow):
        assert own.count('aria-roledescription="line mark"') == lines
        assert own.count('aria-roledescription="point"') == 3
