import pytest

from tests.serving.support import put_in_redis
from tests.serving.website import Website


@pytest.fixture(params=["files", "redis", "web"])
def store(request, exports):
    """A store's address, and the function that publishes to it."""
    if request.param == "files":
        return exports.live_file.parent, exports.set_live
    if request.param == "web":
        return request.getfixturevalue("website").url, exports.set_live
    url = request.getfixturevalue("valkey").url
    return url, lambda table: put_in_redis(url, table)


@pytest.fixture
def website(exports):
    with Website(exports.live_file) as site:
        yield site
