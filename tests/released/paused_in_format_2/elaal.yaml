sources:
  installs:
    url: logs/installs*.csv
    holds: outcomes
cohorts:
  adaptive:
    share: 0.5
