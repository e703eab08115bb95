# Set ELAAL_HOME to a home in which `elaal run` has run, and plain dbt commands work from here.
elaal:
  target: dev
  outputs:
    # For people. What it builds stays in this file, and changes nothing that elaal reads.
    dev:
      type: duckdb
      path: "{{ env_var('ELAAL_HOME') }}/state/warehouse/dev.duckdb"
      threads: 1
      config_options: &offline
        autoinstall_known_extensions: false
    # elaal's own targets, whose tables are thrown away after each build.
    duckdb:
      type: duckdb
      path: ":memory:{{ env_var('ELAAL_SCHEMA', 'elaal') }}"
      attach: [{path: ":memory:", alias: scratch}]
      database: scratch
      # A failed build is thrown away whole.
      disable_transactions: true
      threads: 2
      config_options: *offline
    spark:
      type: spark
      method: session
      host: unused
      schema: "{{ env_var('ELAAL_SCHEMA', 'elaal') }}"
      threads: 1
