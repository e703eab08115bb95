"""What the tab and `elaal status` say of a Redis or a bucket that has missed a change."""

import pytest

from tests.console.support import open_tab, text_of
from tests.system.s3 import new_bucket


@pytest.mark.parametrize(("name", "label"), [("Redis", "Redis:"), ("The bucket", "Bucket:")])
def test_a_store_that_is_behind_needs_attention_until_it_is_level(
    published, valkey, s3, monkeypatch, name, label
):
    def said():
        page, lines = tab.get(""), published.command("status").out.splitlines()
        return text_of(page), next(line for line in lines if line.startswith(label))

    bucket, tab = new_bucket(s3, monkeypatch), open_tab(published, monkeypatch)
    store = {"redis_url": valkey.url} if name == "Redis" else {"url": f"{bucket.url}/ads"}
    published.configure(publish=store)
    published.command("take-over")
    # A shell that does not know of the store changes only the files.
    published.configure(publish={})
    published.set_rules("maps,,,1,")
    assert "is not named here" in published.command("publish", expect=2).err
    published.configure(publish=store)

    page, line = said()
    assert "Needs attention Redis or the bucket is behind" in page
    assert f"{name} holds {published.live['version']}, and lacks its newest rules" in page
    assert "behind, at" in line

    published.command("publish")
    page, line = said()
    assert ("bucket is behind" in page, line.split(maxsplit=1)) == (False, [label, "up to date"])
