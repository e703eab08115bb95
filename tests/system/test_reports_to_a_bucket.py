"""`reports.url`, which gets the files for BI tools."""

import pytest

from elaal.errors import UsageError
from elaal.store.bucket import upload
from tests.system.s3 import SECRETS, new_bucket, refusal


def test_a_bucket_that_refuses_costs_nothing_else_and_the_next_report_reaches_it(
    published, s3, monkeypatch
):
    home, bucket = published, new_bucket(s3, monkeypatch)
    home.configure(reports={"url": f"{bucket.url}/elaal/bi/"})
    s3.fault = lambda request, respond: refusal(respond, "403 Forbidden", "AccessDenied")

    message = home.command("report", expect=4).err

    assert "reports.url did not get the data" in message
    assert "AccessDenied" in message
    assert not any(secret in message for secret in SECRETS.values())
    files = sorted((home.root / "reports" / "data").iterdir())
    assert [file.stem for file in files] == ["daily", "estimates", "queries"]
    assert home.estimates("full")

    s3.fault = None
    home.command("report")

    for file in files:
        sent = bucket.client.get_object(Bucket=bucket.name, Key=f"elaal/bi/{file.name}")
        assert sent["Body"].read() == file.read_bytes()


@pytest.mark.parametrize("url", ["reports/bi", "s3://ann:hunter2@bucket/bi"])
def test_a_url_that_names_no_bucket_is_explained_and_not_repeated(url):
    with pytest.raises(UsageError, match=r"reports\.url cannot be read") as refused:
        upload([], url, "reports.url", "")
    assert url not in str(refused.value)
