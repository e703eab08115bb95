"""The tab by itself. The login is Airflow's to check, which the system tests cover."""

import re
from html import unescape

from fastapi import FastAPI, Request
from fastapi.testclient import TestClient

from elaal.console.tab.app import create_tab
from elaal.console.tab.controls import Operator
from elaal.console.tab.pages import THEME_SCRIPT

HOSTILE = '<script>alert("{{ 7*7 }}")</script> $x ~1/ مرحبا'


def hosted_tab():
    """Whoever has the cookie `operator` may trigger the DAG, under that name."""

    def find_operator(request: Request):
        name = request.cookies.get("operator")
        return Operator(name, "a secret") if name else None

    host = FastAPI()
    host.mount("/elaal", create_tab(lambda: None, find_operator))
    return host


def open_tab(home, monkeypatch, operator=None):
    monkeypatch.setenv("ELAAL_HOME", str(home.root))
    cookies = {"operator": operator} if operator else None
    return TestClient(hosted_tab(), base_url="http://127.0.0.1/elaal/", cookies=cookies)


def text_of(page, section=None):
    assert "<script" not in page.text.replace(f"<script>{THEME_SCRIPT}</script>", "", 1)
    html = page.text.partition("</style>")[2]
    if section:
        html = re.search(f'id="{section}"[^>]*>(.*?)</section>', html, re.S)[1]
    html = re.sub("</?code>", "", html)
    return " ".join(unescape(re.sub("<[^>]+>", " ", html)).split())
