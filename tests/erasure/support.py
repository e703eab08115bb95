import pyarrow.parquet as pq


def holders(home, text):
    """The files under state/ that hold the text, with Parquet's pages decompressed."""
    found = []
    for file in sorted(path for path in (home.root / "state").rglob("*") if path.is_file()):
        content = file.read_bytes()
        if file.suffix == ".parquet":
            texts = [field.name for field in pq.read_schema(file) if field.type == "string"]
            if file.parent.name == "lake":
                # There a dictionary page may keep a value that no row uses.
                table = pq.ParquetFile(file, read_dictionary=texts).read(texts)
                values = [chunk.dictionary.to_pylist() for c in table.columns for chunk in c.chunks]
            else:
                values = pq.ParquetFile(file).read(texts).to_pylist()
            content += str(values).encode()
        if text.lower().encode() in content.lower():
            found.append(str(file.relative_to(home.root / "state")))
    return found
