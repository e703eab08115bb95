"""Both pages in a real browser, from logs whose queries and cohorts are named to do harm."""

import random
import re

import pytest

from tests.support import Deployment, search

CONTROL, ADAPTIVE = "<img src=x onerror=alert(1)>", "'\"]); {{ 7*7 }} __proto__"
QUERIES = [
    "<script>document.title='owned'</script>",
    "</table></svg><h1>owned",
    "'; drop table fct_searches; --",
    "{{ config }} {% raw %}",
    "واتساپ پلاس 2",
    "מפות (ישראל)",
    "\u202egnp.exe\x07",
    "x" * 900,
    "nan",
]
LETTER_HEIGHTS = """all => all.map(text => {
    const {a, b} = text.getScreenCTM();
    return parseFloat(getComputedStyle(text).fontSize) * Math.hypot(a, b);
})"""
CUT_OFF = """all => all.filter(text => {
    const own = text.getBoundingClientRect(), whole = text.closest("svg").getBoundingClientRect();
    return own.left < whole.left - 1 || own.right > whole.right + 1;
}).map(text => text.textContent)"""


def luminance(colour):
    """As WCAG defines it, near enough."""
    red, green, blue = ((int(part) / 255) ** 2.2 for part in re.findall(r"\d+", colour))
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue


@pytest.fixture(scope="module")
def deployment(tmp_path_factory):
    home, luck = Deployment(tmp_path_factory.mktemp("hostile")), random.Random(1)
    static = {CONTROL: {"ad_load": 0, "share": 0.3}, "constructor": {"ad_load": 3, "share": 0.3}}
    home.configure(
        policy={"default_ad_load": 3, "window_hours": 24, "min_searches": 20},
        cohorts={"static": static, "adaptive": {"name": ADAPTIVE, "share": 0.4}},
    )
    cohorts = [(CONTROL, 0)] * 3 + [("constructor", 3)] * 3 + [(ADAPTIVE, 3)] * 4
    rows = []
    for _ in range(6000):
        cohort, load = luck.choice(cohorts)
        converts = luck.random() < (0.8 if cohort == ADAPTIVE else 0.5)
        revenue = converts * load * luck.randint(0, 9)
        hours_ago = luck.uniform(0.01, 95.99)
        rows.append(
            search(luck.choice(QUERIES), load, int(converts), revenue, hours_ago, cohort=cohort)
        )
    home.write("hostile.csv", rows)
    home.run()
    home.command("report")
    return home


@pytest.fixture(params=["hourly", "full"])
def page(request, deployment, open_page):
    return open_page(deployment.root / "reports" / request.param / "latest" / "index.html")


def test_names_stay_text(page):
    assert page.title().startswith("elaal")
    assert page.locator("script, img").count() == 0
    assert page.locator("h1").count() == 1
    assert page.locator("svg text", has_text=CONTROL).first.is_visible()
    assert ADAPTIVE in page.locator("main").inner_text()


def test_every_figure_is_drawn_and_has_a_sentence_and_a_table(page):
    sections = page.locator("section:has(figure)").all()
    assert sections
    for section in sections:
        assert section.locator("> p").first.inner_text().endswith(".")
        assert section.locator("tbody tr").count()
    for figure in page.locator("figure").all():
        assert figure.locator(".role-mark path").count()
        assert "NaN" not in figure.inner_html()


@pytest.mark.parametrize("width", [380, 400, 1200])
def test_at_any_width_labels_are_legible_and_the_reward_is_in_view(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == width
    heights = page.locator("svg text:visible").evaluate_all(LETTER_HEIGHTS)
    assert min(heights) >= 11
    assert page.locator("svg text:visible").evaluate_all(CUT_OFF) == []
    rewards = page.locator("thead th:visible", has_text="Reward").all()
    assert rewards
    assert max(box["x"] + box["width"] for box in (th.bounding_box() for th in rewards)) <= width


@pytest.mark.parametrize(("scheme", "is_dark"), [("light", False), ("dark", True)])
def test_text_stands_out_in_the_readers_colour_scheme(page, scheme, is_dark):
    page.emulate_media(color_scheme=scheme)
    background = luminance(page.evaluate("getComputedStyle(document.body).backgroundColor"))
    assert (background < 0.1) == is_dark
    fills = page.locator("svg text").evaluate_all("all => all.map(e => getComputedStyle(e).fill)")
    for ink in map(luminance, set(fills)):
        assert (max(ink, background) + 0.05) / (min(ink, background) + 0.05) >= 4.5


def test_a_gain_has_its_own_colour_and_shape_and_a_key(deployment, open_page):
    page = open_page(deployment.root / "reports" / "full" / "latest" / "index.html")
    first = page.locator(".first-screen")
    assert first.locator("td.gain").first.inner_text().startswith("▲")
    assert first.locator(".role-legend-label:visible").all_text_contents() == ["Clear gain"]
    line = first.locator(".mark-line path").first.evaluate("e => getComputedStyle(e).stroke")
    red, green, _ = map(int, re.findall(r"\d+", line))
    assert green > 2 * red
    for figure in page.locator("figure").all():
        assert figure.locator(".role-legend").count(), figure.locator("figcaption").inner_text()


def test_queries_read_in_their_own_direction_and_turn_nothing_else(deployment, open_page):
    page = open_page(deployment.root / "reports" / "full" / "latest" / "index.html")
    names = page.locator("table:has(caption:text('The busiest queries')) tbody th bdi")
    directions = dict(
        names.evaluate_all("all => all.map(e => [e.innerText, e.matches(':dir(rtl)')])")
    )
    assert {query for query, is_rtl in directions.items() if is_rtl} == set(QUERIES[4:6])
    assert directions.keys() >= {*QUERIES[:6], "\\u202egnp.exe\\x07", "x" * 59 + "…", "nan"}


def test_a_clear_win_is_claimed_and_a_ratio_to_no_revenue_is_not(deployment, open_page):
    page = open_page(deployment.root / "reports" / "full" / "latest" / "index.html")
    assert (
        page.locator("h1").inner_text().startswith("The policy earned more than always showing 0")
    )
    assert "also earned more than the best fixed load" in page.locator("header").inner_text()
    assert "has no revenue, so there is no ratio" in page.locator("main").inner_text()
