import pytest

from tests.serving.support import put_in_redis


@pytest.fixture(params=["files", "redis"])
def store(request, exports):
    """A store's address, and the function that publishes to it."""
    if request.param == "files":
        return exports.live_file.parent, exports.set_live
    url = request.getfixturevalue("valkey").url
    return url, lambda table: put_in_redis(url, table)
