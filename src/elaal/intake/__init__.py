"""Ingests users' files into the lake as typed Parquet."""
