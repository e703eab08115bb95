from datetime import UTC, datetime

import pytest

from elaal.errors import UnavailableError, UsageError
from elaal.store.exports import version_name
from tests.serving.support import make_table


def test_a_version_is_named_by_its_hour_and_its_content():
    hour = datetime(2026, 3, 5, 14, tzinfo=UTC)
    name = version_name(hour, "laal", 4, {"a": 1, "b": 2})
    assert name.startswith("20260305T14Z-")
    assert name == version_name(hour, "laal", 4, {"b": 2, "a": 1})
    assert name != version_name(hour, "laal", 4, {"a": 1, "b": 3})
    assert name != version_name(hour, "laal", 3, {"a": 1, "b": 2})


def test_versions_are_ordered_by_hour_and_then_by_age(exports):
    for name in ("02-b", "01-z", "02-c", "02-a", "02-c"):
        exports.keep(make_table(name))
    assert exports.versions() == ["01-z", "02-b", "02-a", "02-c"]


def test_pruning_spares_the_live_version(exports, tmp_path):
    for name in "1234":
        exports.keep(make_table(name))
    exports.set_live(exports.read("1"))
    exports.prune(2)
    assert exports.versions() == ["1", "3", "4"]
    assert {file.stem for file in tmp_path.rglob("*.json")} == {"live", "1", "3", "4"}


def test_only_kept_versions_can_be_read(exports):
    exports.keep(make_table())
    exports.set_live(make_table())
    with pytest.raises(UsageError, match="No version"):
        exports.read("../live")


def test_a_damaged_file_is_named(exports):
    exports.set_live(make_table())
    exports.live_file.write_text("{")
    with pytest.raises(UnavailableError, match=r"live\.json: it is not JSON"):
        exports.live()
