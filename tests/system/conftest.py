import shutil

import pytest
from playwright.sync_api import sync_playwright

_QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_QUIET)


@pytest.fixture
def open_page(browser):
    """Opens a file, and fails the test if it asks for anything else or logs a complaint."""
    context, requests, complaints = browser.new_context(offline=True), [], []

    def open_file(path):
        page = context.new_page()
        page.on("request", lambda request: request.url == path.as_uri() or requests.append(request))
        page.on("console", complaints.append)
        page.goto(path.as_uri())
        return page

    yield open_file
    context.close()
    assert (requests, complaints) == ([], [])


@pytest.fixture(scope="module")
def s3():
    from tests.system.s3 import running  # moto is slow to import

    with running() as server:
        yield server
