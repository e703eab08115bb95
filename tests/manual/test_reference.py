"""The reference and the guides' settings agree with the code."""

import re
import subprocess
import sys

import pytest
import yaml

from elaal.settings import load_settings
from elaal.settings.reading import ALIASES, LOG_COLUMNS
from elaal.settings.sources import SourceSettings
from tests.manual.support import DOCS, code_blocks
from tests.support import REPOSITORY

YAML_OF_GUIDES = [
    pytest.param(text, id=f"{page.stem}-{number}")
    for page in sorted(DOCS.glob("guides/*.md"))
    for number, (language, text) in enumerate(code_blocks(page))
    if language == "yaml"
]


def names_on(page):
    return set(re.findall(r"`(\w+)`", (DOCS / page).read_text(encoding="utf-8")))


def test_the_generated_parts_are_current():
    check = [sys.executable, "-m", "cogapp", "--check", "--diff", "-P", "-I", DOCS]
    done = subprocess.run([*check, *DOCS.glob("reference/*.md")], capture_output=True, text=True)
    assert done.returncode == 0, f"Run `make docs`.\n{done.stdout}{done.stderr}"


def test_every_key_of_a_source_is_listed():
    assert set(SourceSettings.model_fields) <= names_on("reference/settings.md")


def test_every_column_of_the_logs_is_listed():
    aliases = [alias for own in ALIASES.values() for alias in own]
    assert {*LOG_COLUMNS, *aliases} <= names_on("reference/columns.md")


def test_every_column_of_the_contracts_for_bi_tools_is_listed():
    models = yaml.safe_load((REPOSITORY / "dbt_project/models/bi/_models.yml").read_text())[
        "models"
    ]
    columns = {column["name"] for model in models for column in model["columns"]}
    assert columns <= names_on("reference/exports.md")


@pytest.mark.parametrize("text", YAML_OF_GUIDES)
def test_the_settings_in_the_guides_are_valid(text, tmp_path):
    (tmp_path / "elaal.yaml").write_text(text)
    assert load_settings(tmp_path / "elaal.yaml").model_fields_set == set(yaml.safe_load(text))
