import pytest

from elaal.warehouse.dbt_start import load_dbt


@pytest.fixture(autouse=True)
def loaded():
    load_dbt()


def test_schemas_lose_their_defaults_and_still_refuse_a_wrong_value():
    from dbt.contracts.project import ProjectFlags
    from dbt_common.dataclass_schema import ValidationError

    assert "default" not in ProjectFlags.json_schema()["properties"]["send_anonymous_usage_stats"]
    ProjectFlags.validate({})
    with pytest.raises(ValidationError):
        ProjectFlags.validate({"send_anonymous_usage_stats": "perhaps"})


def test_a_behaviour_flag_keeps_its_setting_without_a_search_for_its_source(monkeypatch):
    from dbt_common import behavior_flags

    monkeypatch.delattr(behavior_flags, "inspect")
    flag = {"name": "newer", "default": False, "description": "A new way."}
    assert behavior_flags.Behavior([flag], {"newer": True}).newer
