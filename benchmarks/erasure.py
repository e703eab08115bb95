"""What keeping erased users out costs the ingest step, for a batch of simulated searches.

It checks a million rows of 200,000 users against 100,000 erased ids, in CPU time. In the second
case one erased user is in the batch, so its file must be written anew.
"""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa

from elaal.erasure.register import Register
from elaal.erasure.rows import RowEraser
from elaal.intake.discovery import LogFile
from elaal.intake.lake.catalog import open_catalog
from elaal.intake.lake.files import LAKE_SCHEMA, Lake
from elaal.intake.lake.records import Reading

ROWS, USERS, ERASED = 1_000_000, 200_000, 100_000


def main() -> None:
    users = np.random.default_rng(0).integers(USERS, size=ROWS)
    given = {"search_id": np.arange(ROWS).astype(str), "user_id": users.astype(str)}
    columns = {field.name: pa.nulls(ROWS, field.type) for field in LAKE_SCHEMA}
    columns |= {name: pa.array(ids).dictionary_encode() for name, ids in given.items()}
    columns["shown_hour"] = pa.array(np.zeros(ROWS, np.int32))
    with (
        TemporaryDirectory() as folder,
        open_catalog(lake := Lake(Path(folder)), create=True) as catalog,
    ):
        batch = lake.add(pa.table(columns))
        for case, erased in (("none", [f"x{n}" for n in range(ERASED)]), ("one", ["7"])):
            Register(catalog.database).begin(erased)
            reading = Reading(LogFile("log", Path(), 0, 0), rows=ROWS, batches=[batch])
            start = time.process_time()
            RowEraser(catalog, lake, Register(catalog.database)).clean_new([reading])
            print(f"{case} of them in the batch: {time.process_time() - start:.2f} CPU-seconds")


if __name__ == "__main__":
    main()
