"""Reads `brands.csv`, which names the brand's own app for each brand query."""

from pathlib import Path
from tempfile import TemporaryDirectory

from elaal.errors import DataError
from elaal.intake import values
from elaal.intake.columns import header_key
from elaal.intake.formats import open_reader
from elaal.intake.unpacking import unpack
from elaal.serving.keys import query_key
from elaal.settings import LogSettings


def read_brands(path: Path, logs: LogSettings, scratch: Path) -> list[tuple[str, str]]:
    """Distinct pairs of a query's key and an app id, sorted. Empty if there is no such file."""
    if not path.exists():
        return []
    logs = logs.model_copy(update={"columns": {}, "quoted": True, "header": None})
    with TemporaryDirectory(dir=scratch) as folder:
        reader = open_reader(unpack(path, Path(folder), logs), logs)
        if reader is None:
            return []
        keys = [header_key(header) for header in reader.headers]
        if not {"query", "appid"} <= set(keys):
            raise DataError(
                f"its columns are {', '.join(reader.headers[:10])}. Make them query,app_id."
            )
        pairs: set[tuple[str, str]] = set()
        for chunk in reader.chunks({"query": keys.index("query"), "app": keys.index("appid")}):
            for row in chunk.malformed:
                raise DataError(f"row {row.number} {row.fault}. Mend that row.")
            queries, apps = (
                values.texts(chunk.columns[name]).dictionary_decode().to_pylist()
                for name in ("query", "app")
            )
            pairs.update(zip(map(query_key, queries), apps, strict=True))
    return sorted((query, app) for query, app in pairs if query and app)
