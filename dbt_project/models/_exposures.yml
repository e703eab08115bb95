exposures:
  - name: ad_load_table
    label: The ad-load table
    type: application
    description: "`exports/live.json` and its copy in Redis: how many ads each query shows."
    owner: {name: elaal}
    depends_on:
      - ref('fct_busy_arm_means')
      - ref('fct_hourly_cells')
      - ref('fct_hourly_traffic')
      - ref('fct_hourly_dimensions')

  - name: hourly_report
    label: The hourly report
    type: dashboard
    description: "`reports/hourly/latest/`: what each fixed load and the policy earned in the window."
    owner: {name: elaal}
    depends_on:
      - ref('fct_window_cohorts')
