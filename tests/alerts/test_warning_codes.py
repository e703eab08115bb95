"""A warning is known by its code, in logs, JSON, alerts and the reference."""

import pickle
import re

from elaal import hours
from elaal.alerts.deduplication import Notified, deduplicate
from elaal.alerts.incidents import of_warnings
from elaal.warning_codes import Code
from tests.support import REPOSITORY


def test_the_reference_lists_every_code_once():
    page = (REPOSITORY / "docs/reference/warnings.md").read_text()
    assert sorted(re.findall(r"(?m)^\| `(\w+)` \|", page)) == sorted(Code)


def test_every_code_is_used_and_nothing_warns_without_one():
    sources = {file.name: file.read_text() for file in (REPOSITORY / "src").rglob("*.py")}
    everything = "".join(file.read_text() for file in (REPOSITORY / "src").rglob("*.py"))
    assert [code for code in Code if f"Code.{code.name}" not in everything] == []
    assert (everything.count("log.warning("), "log.warning(" in sources["warning_codes.py"]) == (
        1,
        True,
    )


def test_rewording_sends_no_alert_and_another_subject_does():
    def heard(memory, *warnings):
        items, memory = deduplicate({"ingest": of_warnings(warnings)}, memory, hours.now())
        return [(item.state, item.text) for item in items], memory

    _, memory = heard({}, Code.SOURCE_EMPTY.warning("It holds no files.", "a"))
    reworded, other = (Code.SOURCE_EMPTY.warning("Nothing is there.", name) for name in "ab")
    assert heard(memory, reworded)[0] == []
    assert heard(memory, reworded, other)[0] == [("new", "[source_empty] Nothing is there.")]


def test_a_warning_that_an_earlier_release_sent_is_not_said_to_have_ended():
    memory = {"build": {"warning: no search in the": Notified(at=hours.now(), text="No search")}}
    assert deduplicate({"build": {}}, memory, hours.now()) == ([], {"build": {}})


def test_a_warning_keeps_its_code_on_the_way_from_a_worker():
    warning = pickle.loads(pickle.dumps(Code.BAD_ROWS.warning("has bad rows", "x")))
    assert (warning, warning.code, warning.subject) == ("has bad rows", "bad_rows", "x")


def test_json_and_text_give_the_code_beside_the_message(published):
    status = published.command("status", "--json").json
    by_code = dict(zip(status["warning_codes"], status["warnings"], strict=True))
    assert by_code["unused_arm"].startswith("No search in the window had an ad load of")
    assert f"[unused_arm] {by_code['unused_arm']}" in published.command("status").out
