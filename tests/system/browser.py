"""Headless Chromium, which notes every request that would leave Airflow."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

_QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update"]
_PATIENCE_MILLISECONDS = 180_000


@contextmanager
def logged_in_page(airflow, **options):
    """Yields the page, and the list of addresses elsewhere that it has asked for."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("Chromium is not on PATH")
    expect.set_options(timeout=_PATIENCE_MILLISECONDS)
    elsewhere = []

    def refuse(route):
        elsewhere.append(route.request.url)
        route.abort()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_QUIET)
        page = browser.new_page(viewport={"width": 1440, "height": 860}, locale="en-US", **options)
        page.set_default_timeout(_PATIENCE_MILLISECONDS)
        page.route(lambda url: not url.startswith(airflow.url), refuse)
        page.goto(airflow.url)
        page.locator("input[name=username]").fill(airflow.username)
        page.locator("input[name=password]").fill(airflow.password)
        page.locator("button[type=submit]").click()
        expect(page.get_by_role("link", name="elaal", exact=True)).to_be_visible()
        yield page, elsewhere
        browser.close()
