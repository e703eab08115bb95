"""The tab in Chromium, served without Airflow."""

import sys
from urllib.parse import quote

import pytest
from playwright.sync_api import Error, expect

from tests.console.support import HOSTILE
from tests.support import REPOSITORY, Deployment, as_csv, free_port, search, winning
from tests.system.support import answers, background, plain_environment, wait_for

STROKE = 3
PAGES = ["", "table", "control/pause", "control/rollback", "?query=ma", "?query=maps"]
# The size of each label on screen, and how far each reaches out of its drawing.
LABELS = """() => [...document.querySelectorAll("svg text:not(:empty)")].map(text => {
    const [own, frame] = [text, text.ownerSVGElement].map(part => part.getBoundingClientRect());
    return [
        parseFloat(getComputedStyle(text).fontSize) * text.getScreenCTM().a,
        Math.max(frame.left - own.left, own.right - frame.right),
    ];
})"""
SCROLLING = """() => [...document.querySelectorAll("section")]
    .filter(card => card.scrollWidth > card.clientWidth).map(card => card.id)"""
ACCENT = {"light": "rgb(31, 98, 201)", "dark": "rgb(125, 176, 255)"}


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
    """Fails the test if a page asks another host for anything, or opens a dialog."""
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


# Airflow's side bar leaves the tab 336 pixels of a window of 400.
@pytest.mark.parametrize(("width", "scheme"), [(336, "light"), (400, "dark"), (1300, "light")])
def test_every_page_fits_its_window_with_legible_charts(page, width, scheme):
    page.set_viewport_size({"width": width, "height": 800})
    page.emulate_media(color_scheme=scheme)
    labels = []
    for route in [*PAGES, f"?query={quote(HOSTILE)}"]:
        assert page.goto(f"./{route}").ok
        assert page.evaluate("document.documentElement.scrollWidth") <= width, route
        assert page.evaluate(SCROLLING) == [], route
        assert "`" not in page.locator("body").inner_text(), route
        labels += page.evaluate(LABELS)

    sizes, overhangs = zip(*labels, strict=True)
    assert 11 <= min(sizes) <= max(sizes) <= 15
    assert max(overhangs) <= 1


def test_a_dead_feed_is_drawn_below_its_usual_range_and_the_gate_is_marked(page):
    page.goto("./")
    expect(page.locator("#health h1")).to_have_text("Needs attention")
    expect(page.locator("#health summary")).to_have_text(
        "The gate “Revenue per search as usual” is closed."
    )
    expect(page.get_by_text("The feed looks broken")).to_have_count(1)
    expect(page.locator("#health").get_by_text("The feed looks broken")).to_be_visible()
    option = page.locator("#health p", has_text="in Airflow").locator("b").inner_text()
    assert f'title="{option}"' in (REPOSITORY / "dags/elaal_hourly.py").read_text()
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

    for scheme, colour in ACCENT.items():
        page.emulate_media(color_scheme=scheme)
        expect(line).to_have_css("stroke", colour)


def test_the_tab_and_its_report_follow_the_switch_of_the_page_that_frames_them(page, port):
    # As Airflow frames the tab, and marks its theme.
    host = """<html style="color-scheme: dark"><iframe src="/elaal/hourly-report"
        sandbox="allow-scripts allow-same-origin allow-forms"></iframe></html>"""
    page.route("**/airflow", lambda route: route.fulfill(content_type="text/html", body=host))
    page.goto(f"http://127.0.0.1:{port}/airflow")
    tab = page.frame_locator("iframe")
    bodies = [frame.locator("body") for frame in (tab, tab.frame_locator("iframe"))]

    for body in bodies:
        expect(body).to_have_css("color", "rgb(231, 235, 242)")
    page.evaluate("document.documentElement.style.colorScheme = 'light'")
    page.emulate_media(color_scheme="dark")
    for body in bodies:
        expect(body).to_have_css("color", "rgb(27, 35, 48)")


def test_no_script_but_that_of_the_theme_may_run(page):
    page.goto("./table")
    with pytest.raises(Error, match="Content Security Policy"):
        page.add_script_tag(content="document.title = 'changed'")
    assert page.title() == "elaal"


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
