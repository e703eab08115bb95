"""Which changes to a model count as changes."""

import re

import pytest

from elaal.warehouse.recipe import code_of
from tests.support import REPOSITORY

MODEL = """{{ config(tags=['a b']) }}
{# It's a note. #}
-- It's another.
select a - b, '--  x' as dashes, {{ total('c') }}
from t {% if wide %}, u{% endif %}
-- depends_on: {{ ref('u') }}
"""


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("It's a note.", "Another {{ note }}"),
        ("-- It's another.", '/* A "long\none. */'),
        ("-- It's another.\n", ""),
        ("select a - b,", "select\n\ta-b , -- why\n"),
        ("{{ total('c') }}", "{{total(\n 'c'\n)}} {# why #}"),
        ("{% if wide %}", "{%- if  wide -%}"),
        ("\n", "\r\n"),
    ],
)
def test_comments_and_white_space_are_no_change(old, new):
    assert old in MODEL
    assert code_of(MODEL.replace(old, new)) == code_of(MODEL)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("a - b", "a + b"),
        ("a - b", "a -- b"),
        ("as dashes", "asdashes"),
        ("'--  x'", "'--  y'"),
        ("'--  x'", "'-- x'"),
        ("'a b'", "'a  b'"),
        ("{{ total", "-- {{ total"),
        ("if wide", "if not wide"),
        (", u{% endif %}", "{% endif %}, u"),
        ("ref('u')", "ref('v')"),
    ],
)
def test_all_else_is_a_change(old, new):
    assert code_of(MODEL.replace(old, new)) != code_of(MODEL)


def test_every_file_of_the_project_may_have_its_comments_reworded():
    files = [
        f for top in ("models", "macros") for f in REPOSITORY.glob(f"dbt_project/{top}/**/*.sql")
    ]
    assert files
    for file in files:
        source = file.read_text()
        reworded = re.sub(r"(?m)^( *--) ", r"  \1 It's new. ", source) + "\n-- The end.\n"
        assert (file.name, code_of(reworded)) == (file.name, code_of(source))
