"""Every link of the manual, and every page that the code names, leads somewhere."""

import re
from itertools import pairwise
from urllib.parse import unquote, urlsplit

from tests.manual.support import DOCS, tokens
from tests.support import REPOSITORY

README = REPOSITORY / "README.md"
FOLDERS = ("benchmarks", "client", "dags", "dbt_project/models", "examples", "plugins", "src")
CODE = [
    file
    for folder in FOLDERS
    for file in (REPOSITORY / folder).rglob("*")
    if file.suffix in (".py", ".md", ".yaml", ".yml", ".sql", ".html")
] + [*REPOSITORY.glob("*.yaml"), REPOSITORY / ".env.example"]
PAGES = [README, *DOCS.rglob("*.md"), *(file for file in CODE if file.name == "README.md")]


def links(page):
    for token in tokens(page):
        for child in token.children or ():
            if child.type in ("link_open", "image"):
                yield child.attrs.get("href") or child.attrs["src"]


def anchors(page):
    """The anchor that GitHub gives each heading."""
    parsed = tokens(page)
    for opening, heading in pairwise(parsed):
        if opening.type == "heading_open":
            text = "".join(child.content for child in heading.children)
            yield re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-")


def target(link, page):
    path = unquote(urlsplit(link).path)
    return (page.parent / path).resolve() if path else page


def is_broken(link, page):
    file, anchor = target(link, page), urlsplit(link).fragment
    return not file.exists() or bool(anchor and anchor not in anchors(file))


def local_links(page):
    return [link for link in links(page) if not urlsplit(link).scheme]


def test_every_link_leads_to_a_file_and_a_heading():
    found = [(page, link) for page in PAGES for link in local_links(page)]
    assert len(found) > len(PAGES)
    assert [(page, link) for page, link in found if is_broken(link, page)] == []


def test_a_missing_file_or_heading_counts_as_broken():
    assert not is_broken("docs/tutorial.md#1-make-a-home", README)
    assert is_broken("docs/tutorial.md#1-make-a-house", README)
    assert is_broken("docs/missing.md", README)


def test_every_page_that_help_a_message_or_a_comment_names_exists():
    naming = re.compile(r'(?:\bdocs/|\bmanual\(")([\w/-]+\.md(?:#[\w-]+)?)')
    found = [(file, link) for file in CODE for link in naming.findall(file.read_text())]
    assert found
    assert [(file, link) for file, link in found if is_broken(link, DOCS / "README.md")] == []


def test_the_contents_list_every_page_and_every_picture_is_shown():
    contents = DOCS / "README.md"
    assert {target(link, contents) for link in links(contents)} == {*DOCS.rglob("*.md")} - {
        contents
    }
    linked = {target(link, page) for page in PAGES for link in local_links(page)}
    assert {*DOCS.glob("images/*")} <= linked
