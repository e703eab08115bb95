"""Lists and fetches: folders, buckets, table formats and databases, all as local files."""

from elaal.sources.finding import find_everything

__all__ = ["find_everything"]
