"""The hourly job: ingest, build, decide, validate, publish, guard and report, a file for each."""
