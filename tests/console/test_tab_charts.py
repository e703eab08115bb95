"""The SVG of the tab's charts."""

from xml.etree import ElementTree

import pytest

from elaal.console.tab.charts import Annotation, HourChart, Reward, reward_chart
from tests.console.support import HOSTILE

SPAN = range(24, 30)


def texts(svg, tag):
    return [found.text for found in ElementTree.fromstring(svg).findall(f".//{{*}}{tag}")]


def outline(svg, name):
    groups = ElementTree.fromstring(svg).findall(".//{*}g[@class]")
    (group,) = (group for group in groups if f"{name}_marks" in group.get("class").split())
    return group[0].get("d")


def test_names_in_tooltips_stay_text():
    name = f'{HOSTILE} "/> \\1 &amp;'
    pause = Annotation("pause", 25, 26, f"Paused by {name}\0\ud800")

    svg = HourChart("Loads", SPAN, {name: {24: 2}}, {24: (1, 3)}, [pause]).svg()

    assert texts(svg, "title") == [
        f"1970-01-02 00:00 UTC\n{name}: 2\nUsual: 1 to 3",
        f"Paused by {name}\\x00\\ud800",
    ]


@pytest.mark.parametrize(("is_stepped", "pieces"), [(False, 2), (True, 1)])
def test_an_hour_without_a_value_is_a_gap_unless_values_hold(is_stepped, pieces):
    chart = HourChart("Loads", SPAN, {"A": {24: 1, 25: 2, 28: 3}}, is_stepped=is_stepped)
    assert outline(chart.svg(), "line_1").count("M") == pieces


@pytest.mark.parametrize("lines", [{}, {"A": {}}])
def test_a_chart_without_values_says_so(lines):
    assert "No such searches in these hours" in texts(HourChart("Loads", SPAN, lines).svg(), "text")


def test_rewards_give_their_intervals_and_say_which_is_served_chosen_or_barred():
    rewards = [Reward(1, -0.5, None, False, False), Reward(2, 2, 0.25, True, True)]
    svg = reward_chart(rewards, served=2)

    assert set(texts(svg, "title")) == {"-0.5, from too few searches for an interval", "2 ± 0.25"}
    assert {"1 ad", "2 ads", "barred", "served"} <= set(texts(svg, "text"))
    assert texts(reward_chart(rewards, served=1), "text")[-2:] == ["served", "chosen"]
