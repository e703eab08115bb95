"""Users' files in, typed Parquet in the lake out."""
