import pyarrow as pa
import pyarrow.parquet as pq

from elaal.intake.lake import files
from elaal.intake.lake.files import LAKE_SCHEMA, Lake


def chunk(numbers):
    rows = [{"search_id": f"s{n // 2}", "query": f"q{n % 3}", "shown_hour": n} for n in numbers]
    return pa.Table.from_pylist(rows, LAKE_SCHEMA)


def test_row_groups_that_cut_across_chunks_keep_every_row(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_GROUP_ROWS", 7)
    rows = pa.concat_tables([chunk(range(10)), chunk(range(10, 11)), chunk(range(11, 30))])
    store = Lake(tmp_path)
    store.create()

    stored = pq.ParquetFile(store.batch_file(store.add(rows).id))

    assert stored.num_row_groups == 5
    assert stored.read().to_pylist() == rows.to_pylist()
