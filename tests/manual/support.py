"""Reads the manual's pages, so that tests can run what they show."""

from pathlib import Path

from markdown_it import MarkdownIt

DOCS = Path(__file__).parents[2] / "docs"


def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def code_blocks(page):
    """Each fenced block of a page under docs/, as its language and its text."""
    return [(token.info, token.content) for token in tokens(DOCS / page) if token.type == "fence"]


def code_block(page, language, containing):
    (block,) = (text for own, text in code_blocks(page) if own == language and containing in text)
    return block
