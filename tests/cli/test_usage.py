"""Wrong usage gets one message and exit code 2, and changes nothing."""

import pytest

from tests.support import elaal, search


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        (["run", "--as-of", "yesterday"], "ISO time"),
        (["run", "--as-of", "2999-01-01"], "end of the current hour"),
        (["table"], "elaal run"),
        (["table", "--version", "../live"], "elaal status"),
        (["explain", "maps"], "elaal run"),
        (["forget", "never.csv"], "path under logs/"),
    ],
)
def test_a_refusal_is_on_both_streams_and_leaves_no_state(home, arguments, remedy):
    result = home.command(*arguments, "--json", expect=2)
    assert remedy in result.err
    assert remedy in result.json["error"]
    assert [path.name for path in home.root.iterdir()] == ["logs"]


def test_a_run_in_a_folder_that_is_no_home_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = elaal("run")
    assert (result.code, "elaal init" in result.err, list(tmp_path.iterdir())) == (2, True, [])


def test_the_flag_names_the_home_before_the_environment_does(tmp_path, monkeypatch):
    monkeypatch.setenv("ELAAL_HOME", str(tmp_path / "by-variable"))
    assert "elaal calibrate" in elaal("init").out
    elaal("init", "--home", tmp_path / "by-flag")
    assert sorted(file.parent.name for file in tmp_path.glob("*/logs")) == [
        "by-flag",
        "by-variable",
    ]


def test_init_keeps_settings_that_are_there(home):
    home.configure(policy={"window_hours": 5})
    assert home.command("init", "--json").json["created"] is False
    assert "window_hours: 5" in (home.root / "elaal.yaml").read_text()


def test_the_demo_refuses_a_home_with_other_logs(home):
    home.write("real.csv", [search()])
    assert "other logs" in home.command("demo", expect=2).err
    assert [path.name for path in home.root.rglob("*")] == ["logs", "real.csv"]


def test_status_answers_before_any_run(home):
    assert home.command("status", "--json").json["live"] is None
    assert "no table yet" in home.command("status").out


def test_status_of_a_mistyped_home_is_a_refusal(tmp_path):
    result = elaal("status", "--home", tmp_path / "mistyped")
    assert (result.code, "no home at" in result.err) == (2, True)
