"""The feed gate: are the newest hours' outcomes per search what is usual for this home?

`series` holds the hourly sums, `arrivals` learns how late outcomes come, `faults` finds the broken
hours, and `gate` decides and words it. Nothing here reads or writes a file.

The gate cannot see a fault that changes the totals by less than its limit, such as one in a few
queries or in one small cohort, nor a drift that takes weeks. In a known event, a change of units
passes for a surge until the event is over.

For a sale, a known event is better than `--force`. Forcing takes the surge for the new usual, so
the gate closes again when the sale ends.
"""
