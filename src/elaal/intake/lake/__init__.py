"""The lake: its Parquet files, and the catalog that lists them."""
