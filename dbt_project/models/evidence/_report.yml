sources:
  - name: report
    description: What `elaal report` and `elaal calibrate` write beside their copy of the warehouse.
    tables:
      - name: report_hours
        description: The hours of the period and its history, cut into local days.

exposures:
  - name: full_report
    label: The full report
    type: dashboard
    description: "`reports/full/latest/`: whether the policy works, where, and for how long."
    owner: {name: elaal}
    depends_on:
      - ref('fct_hourly_traffic')
      - ref('fct_cohort_contrasts')
      - ref('fct_concentration')
      - ref('fct_head_hours')
      - ref('fct_held_out_cells')
      - ref('fct_query_cells')
      - ref('fct_query_groups')
      - ref('fct_query_support')
      - ref('fct_trailing_volumes')
      - ref('fct_daily_cohorts')
      - ref('fct_historical_policy')
      - ref('fct_period_cohorts')
      - ref('fct_static_cohorts')
      - ref('fct_verdict_cohorts')
      - ref('fct_verdict_days')
      - ref('fct_verdict_dimensions')
      - ref('fct_verdict_queries')
      - ref('fct_arrivals')

  - name: calibration
    label: Suggested settings
    type: analysis
    description: "`elaal calibrate`: the revenue weight and the default load."
    owner: {name: elaal}
    depends_on:
      - ref('fct_arrivals')
      - ref('fct_period_cohorts')
      - ref('fct_static_cohorts')
      - ref('fct_trailing_volumes')

  - name: plan
    label: The plan
    type: analysis
    description: "`elaal plan`: the lift to expect, and how long it takes to show."
    owner: {name: elaal}
    depends_on:
      - ref('fct_verdict_cohorts')
