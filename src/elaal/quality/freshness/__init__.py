"""Source freshness: whether a source has been without rows for longer than is usual for it.

A source has two rhythms. `activity` learns in which hours its rows happen, and `deliveries` how
long they then take to arrive. `watch` puts the two together from run to run.

Only the rows' own times count, so empty files, old files and a trickle of rows end no silence.

There are known limits. For a source that has rows only on working days, a public holiday looks like
a silence, and so does its first weekend. An export that skips some days and then makes up for them
may get three warnings before that counts as usual. A source that loses only part of its rows is not
silent. `benchmarks/freshness.py` measures false alarms and the time to a warning.
"""
