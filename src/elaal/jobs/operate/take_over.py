"""Makes the keys in Redis this home's, on purpose."""

from elaal.errors import UsageError
from elaal.home import Home
from elaal.store import history
from elaal.store.stores import Stores


def take_over(home: Home) -> str:
    """Returns the version that Redis now serves."""
    publish = home.settings().publish
    stores = Stores(home, publish)
    live = stores.exports.require_live()
    if stores.redis is None:
        raise UsageError("This home has no Redis. Set publish.redis_url or ELAAL_REDIS_URL.")
    stores.level_redis(take_over=True)
    history.record(home, "take-over", f"The keys {publish.redis_prefix}:live:* in Redis.")
    return live.version
