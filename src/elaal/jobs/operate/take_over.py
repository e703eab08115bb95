"""Makes the keys in Redis and the table in the bucket this home's, on purpose."""

from elaal.errors import UsageError
from elaal.home import Home
from elaal.store import audit_log
from elaal.store.stores import Stores


def take_over(home: Home) -> str:
    """Overwrites Redis and the bucket with this home's live table, and returns its version."""
    publish = home.settings().publish
    stores = Stores(home, publish)
    stores.exports.require_live()
    taken = [f"The keys {publish.redis_prefix}:live:* in Redis."] if stores.redis else []
    taken += ["The table in the bucket."] if stores.bucket else []
    if not taken:
        raise UsageError(
            "This home has no Redis and no bucket. Set publish.redis_url, ELAAL_REDIS_URL or "
            "publish.url."
        )
    stores.sync_copies(take_over=True, allow_unnamed=True)
    audit_log.record(home, "take-over", " ".join(taken))
    return stores.exports.require_live().version
