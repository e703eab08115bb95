logs:
  path: logs
  timezone: UTC
  columns: {}
  max_bad_share: 0.01
  search_span_hours: 24
  keep_days: null
  encoding: null
  date_order: null
  decimal_mark: null
  repeated_hour: null
  quoted: true
policy:
  name: laal
  revenue_weight: 0.01
  window_hours: 72
  min_searches: 100
  tie_break: 0.001
  smoothing: 0.000001
  default_ad_load: 4
cohorts:
  salt: elaal
  static:
    C:  {ad_load: 1, share: 0.05}
    T2: {ad_load: 2, share: 0.01}
    T3: {ad_load: 3, share: 0.01}
    T4: {ad_load: 4, share: 0.01}
    T5: {ad_load: 5, share: 0.01}
    T6: {ad_load: 6, share: 0.01}
  adaptive: {name: LAAL, share: 0.90}
  earlier_shares: []
warehouse:
  engine: duckdb
  spark:
    master: "local[*]"
    conf: {}
  memory_gb: 2.5
  threads: null
  lock_wait_seconds: 30
publish:
  redis_url: null
  max_data_age_hours: 6
  max_shift: 1.5
  max_table_age_hours: 24
  keep_versions: 168
alerts:
  webhook_url: null
