"""The tab in Chromium, served without Airflow."""

import re
import sys

import pytest
from playwright.sync_api import expect

from tests.console.support import HOSTILE
from tests.support import REPOSITORY, Deployment, as_csv, free_port, search, winning
from tests.system.support import answers, background, plain_environment, wait_for

STROKE = 3
PAGES = ["", "table", "control/pause", "control/rollback", "?query=ma", "?query=maps"]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Half a day of searches, whose revenue stops in the last three hours."""
    home = Deployment(tmp_path_factory.mktemp("pages"))
    challenger = {"name": "NEW", "share": 0.4, "policy": {"name": "fixed", "default_ad_load": 3}}
    home.configure(cohorts={"challenger": challenger})
    (home.root / "rules.csv").write_text(as_csv([{"query": HOSTILE, "max_ad_load": 0}]))
    hours = range(1, 13)
    home.write("good.csv", [row for n in hours for row in winning("maps", 2, 50, hours_ago=n)])
    home.run()
    dead = [search("maps", 2, conversion=1, hours_ago=-n) for n in range(3) for _ in range(50)]
    home.write("dead.csv", dead)
    home.run(as_of="latest", expect=3)
    return home


@pytest.fixture(scope="module")
def port(home, tmp_path_factory):
    port, variables = free_port(), plain_environment() | {"ELAAL_HOME": str(home.root)}
    serve = ["-m", "uvicorn", "--factory", "tests.console.support:hosted_tab", "--port", str(port)]
    log = tmp_path_factory.mktemp("server") / "log"
    with background(sys.executable, *serve, log=log, env=variables, cwd=REPOSITORY):
        wait_for(lambda: answers(f"http://127.0.0.1:{port}/elaal/table"), "the tab")
        yield port


@pytest.fixture
def page(browser, port):
    """Fails the test if a page asks another host for anything, or runs a script."""
    url, strays = f"http://127.0.0.1:{port}/elaal/", []
    context = browser.new_context(base_url=url)
    context.add_cookies([{"name": "operator", "value": "ada", "url": url}])
    page = context.new_page()
    page.set_default_timeout(120_000)
    page.on("request", lambda request: f":{port}/" in request.url or strays.append(request))
    page.on("dialog", strays.append)
    yield page
    context.close()
    assert strays == []


@pytest.mark.parametrize("width", [400, 1300])
def test_every_page_fits_its_window(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    for route in PAGES:
        assert page.goto(f"./{route}").ok
        assert page.evaluate("document.documentElement.scrollWidth") <= width, route


def test_a_dead_feed_is_drawn_below_its_usual_range_and_the_gate_is_marked(page):
    page.goto("./")
    expect(page.locator("#health")).to_contain_text(re.compile("a gate is closed", re.I))
    expect(page.locator("#gates tr", has_text="Revenue")).to_contain_text("closed")

    chart = page.get_by_role("img", name="Revenue per search")
    usual, line, gate, publish = (
        chart.locator(part).bounding_box()
        for part in (".usual_marks", ".line_1_marks", ".gate_shade_marks", ".publish_marks")
    )
    assert line["y"] + line["height"] > usual["y"] + usual["height"] + STROKE
    assert usual["y"] < line["y"]
    assert publish["x"] < gate["x"]


def test_a_chart_follows_the_pages_light_or_dark_colours(page):
    page.goto("./")
    line = page.get_by_role("img", name="Revenue per search").locator(".line_1_marks path")

    expect(line).to_have_css("stroke", "rgb(31, 98, 201)")
    page.emulate_media(color_scheme="dark")
    expect(line).to_have_css("stroke", "rgb(125, 176, 255)")


def test_a_query_is_found_by_its_part_and_shown_as_text_with_its_rule(page):
    page.goto("./")
    page.get_by_label("Explain a query").fill("ALERT(")
    page.keyboard.press("Enter")
    page.locator("#matches").get_by_role("link").click()

    expect(page.locator("#answer h1")).to_have_text(f"{HOSTILE} gets 0 ads")
    expect(page.locator("#rules")).to_contain_text(HOSTILE)
    page.goto("./?query=maps")
    expect(page.locator("#answer")).to_contain_text("The challenger NEW gives it 3 ads")
    expect(page.locator(".note_marks").get_by_text("served")).to_have_count(1)


def test_a_form_works_from_the_tab_and_not_from_another_site(page, port, home):
    page.goto("./control/pause")
    form = page.locator("#confirm form").evaluate("form => form.outerHTML")
    foreign = f"http://localhost:{port}/elsewhere"
    copy = form.replace('action="/', f'action="http://127.0.0.1:{port}/')
    page.route(foreign, lambda route: route.fulfill(content_type="text/html", body=copy))
    page.goto(foreign)
    with page.expect_response("**/control/pause") as refusal:
        page.get_by_role("button", name="Pause").click()
    assert (refusal.value.status, home.live["policy"]) == (403, "laal")

    page.goto("./")
    page.get_by_role("link", name="Pause").click()
    page.get_by_label("Load").select_option("2")
    page.get_by_role("button", name="Pause").click()
    expect(page.locator("#health h1")).to_have_text("Paused")
    expect(page.locator("#history td").first).to_have_css("white-space", "nowrap")
    assert (home.live["policy"], home.live["default_ad_load"]) == ("paused", 2)
