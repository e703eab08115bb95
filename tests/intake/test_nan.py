"""An amount that a failed computation left is never 0 in silence."""

import math

import pyarrow as pa
import pytest
import yaml

from elaal.metrics import BUILT_IN, Metric
from tests.intake.forms import as_lines, as_parquet
from tests.support import as_csv, search


def as_float32(rows):
    table = pa.Table.from_pylist(rows)
    return as_parquet(table.set_column(7, "revenue", table["revenue"].cast(pa.float32())))


FORMS = [as_csv, as_lines, as_parquet, as_float32]


def remedy(notes):
    (keys,) = yaml.safe_load(notes.partition("elaal.yaml:\n")[2])["sources"].values()
    return {key: value for key, value in keys.items() if key != "url"}


@pytest.mark.parametrize(
    ("form", "select"),
    [*((form, None) for form in FORMS), (as_lines, "select *, 1 * revenue as revenue from rows")],
)
def test_nan_gets_a_warning_whose_select_ends_it(read, form, select):
    content = form([search(revenue=1.5), search(revenue=math.nan)])
    warned = read(content, select=select)
    assert warned.totals == (2, 0, 1.5)
    assert "has NaN in its column revenue" in warned.notes
    mended = read(content, **remedy(warned.notes))
    assert (mended.totals, mended.notes) == ((2, 0, 1.5), "")


@pytest.mark.parametrize("amount", ["conversion", "gmv", "capped_revenue", "expected_revenue"])
def test_so_it_does_in_any_amount_under_the_name_that_the_file_has(read, amount):
    content = as_lines([search(ad={"Net Sum": value}, revenue=1) for value in (1, "NaN")])
    settings = {"columns": {amount: "ad.Net Sum"}, "metrics": (*BUILT_IN, Metric("gmv"))}
    (warning,) = [note for note in read(content, **settings).reading.notes if "NaN" in note]
    assert f"column ad.Net Sum, so those rows count as having no {amount}" in warning
    assert "NaN" not in read(content, **settings | remedy(warning)).notes


@pytest.mark.parametrize("form", FORMS)
def test_infinity_is_a_bad_row(read, form):
    rows = [search(revenue=amount) for amount in (1.5, math.inf, -math.inf)]
    intake = read(form(rows), max_bad_share=1)
    assert (intake.totals, intake.reading.quarantined) == ((1, 0, 1.5), 2)
    assert "revenue must be" in intake.notes


def test_a_word_for_null_needs_no_warning_and_nor_does_nan_outside_an_amount(read):
    words = ("", "NULL", "NA", "None", "<NA>", r"\N")
    assert read([search(revenue=word, brand_on="NaN") for word in words]).notes == ""
