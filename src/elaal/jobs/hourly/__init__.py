"""The hourly job, a file for each step: ingest, build, decide, validate, publish, report."""
