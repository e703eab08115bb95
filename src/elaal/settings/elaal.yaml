# Every value here is the default. A change takes effect at the next run, on earlier logs too.

currency: null              # a label for reports, such as EUR; elaal converts nothing

metrics:                    # up to ten columns to add up, besides conversion and revenue
#  order_value: {money: true, reward_label: commission}

dimensions: []              # up to four columns that describe a search, such as [country, platform]

# Getting data in: docs/guides/data.md
logs:
  path: logs
  columns: {}               # elaal's name, then yours, such as {query: search_term}
  timezone: UTC             # for times without an offset, and for days in reports
  force_timezone: false     # true if epoch numbers and times with a Z are really local time
  max_bad_share: 0.01       # a file with a greater share of bad rows is rejected
  search_span_hours: 24     # rows with one search_id that lie further apart are separate searches
  attribution_hours: 24     # how long after a search an outcome still counts for it, up to 720
  repeated_event: last      # which outcome counts if an event_id repeats: last or first
  keep_days: null           # how many days of rows to keep; null keeps all
  max_searches_per_user_hour: 120   # a user's hour with more is set aside as a bot's
  exclude: []               # hours to ignore, as [{from: 2026-03-04T10:00Z, to: 2026-03-04T16:00Z}]
  ended: false              # true once this folder gets no more logs
  # Set the rest only when a message asks for it.
  encoding: null            # such as cp1252
  date_order: null          # day_first or month_first, for 03/04/2026
  decimal_mark: null        # point or comma, for 1,234
  repeated_hour: null       # first or second, for the hour in which clocks go back
  quoted: true              # false if a " in your CSV is an ordinary character
  escape: null              # backslash or none, for whether a \ in your CSV is an escape
  header: null              # the column names of files that have no header

sources:                    # other folders, buckets, tables and databases to read
#  orders: {url: s3://events/orders/, holds: outcomes}

# Choosing a reward, a goal and a policy: docs/guides/choosing.md
policy:
  name: laal                # we recommend pooled; laal is the paper's policy; fixed learns nothing
  reward: null              # what to maximise, such as {revenue: 1, order_value: 0.12}
  revenue_weight: 0.01      # without a reward, the conversions that one unit of revenue is worth
  goal: null                # a limit for pooled to keep, such as {max_conversion_loss: 0.01}
  default_ad_load: 4        # for queries outside the table, and for a pause; use today's load
  window_hours: 72          # how many recent hours the policy learns from
  settle_hours: 0           # leave out this many of the newest hours, while outcomes still arrive
  min_searches: 100         # laal gives the default load to a query with fewer in the window
  tie_break: 0.001          # the reward that each further ad must add to be shown
  smoothing: 0.000001       # laal adds this to each count of searches
  max_revenue: null         # the most revenue that the policy counts for one search
  capped_revenue_weight: 0  # how much of the column capped_revenue counts, from 0 to 1

queries:
  fold: []                  # differences of spelling to ignore: any of arabic, accents, punctuation

# Planning a trial: docs/guides/planning.md
cohorts:
  salt: elaal               # changing it assigns all users anew
  static:                   # the loads that the policy may choose; the first is the control
    C:  {ad_load: 1, share: 0.05}
    T2: {ad_load: 2, share: 0.01}
    T3: {ad_load: 3, share: 0.01}
    T4: {ad_load: 4, share: 0.01}
    T5: {ad_load: 5, share: 0.01}
    T6: {ad_load: 6, share: 0.01}
  adaptive: {name: LAAL, share: 0.90}   # a share of 0 switches the policy off
  challenger: null          # a hold-out or a second policy, for part of the adaptive share
  earlier_shares: []        # the shares before each change, as [{until: 2026-03-01, shares: {C: 1}}]

# Deploying: docs/guides/deploying.md
warehouse:
  engine: duckdb            # or spark
  spark:
    master: "local[*]"      # or spark://host:7077, or sc://host:15002 for Spark Connect
    conf: {}                # Spark's own settings, such as {spark.executor.memory: 8g}
  memory_gb: 2              # DuckDB uses the disk beyond this
  threads: null             # null suits the machine's cores

publish:
  redis_url: null           # or set ELAAL_REDIS_URL
  redis_prefix: elaal       # give each home its own if they share a server
  url: null                 # a bucket that also gets the table, such as s3://bucket/elaal
  # Operating: docs/guides/operating.md
  max_data_age_hours: 6     # a gate closes if the newest search is older
  max_shift: 1.5            # a gate closes if the mean ad load would move further
  max_feed_change: 2        # a gate closes if a metric rises or falls by more than this factor
  known_events: []          # sales to expect, as [{from: 2026-11-27, to: 2026-11-29, why: sale}]
  max_table_age_hours: 24   # the default load is served once the table is older
  keep_versions: 168        # how many tables to keep for a rollback

reports:
  url: null                 # a bucket that also gets the files for BI tools

guardrails:                 # the share that the policy may lose; null switches one off
  max_reward_loss: 0.03     # compared with all static cohorts
  max_conversion_loss: null # compared with the control
  max_loss: {}              # the same for any metric, such as {clicks: 0.05}
  action: alert             # or pause

alerts:
  urls: []                  # Apprise URLs, such as [slack://...]; or set ELAAL_ALERT_URLS
  webhook_url: null         # gets each alert as JSON; or set ELAAL_WEBHOOK_URL
