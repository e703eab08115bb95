logs:
  keep_days: 30
  max_bad_share: 0.05
