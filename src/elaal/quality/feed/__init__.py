"""The feed gate: are the newest hours' outcomes per search what is usual for this home?

`series` holds the hourly sums, `arrivals` learns how late outcomes come, `faults` finds the broken
hours, and `gate` decides and words it. Nothing here reads or writes a file.
"""
