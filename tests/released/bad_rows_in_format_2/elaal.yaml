logs:
  max_bad_share: 0.5
