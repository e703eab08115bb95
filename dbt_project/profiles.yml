# Set ELAAL_HOME to a home in which `elaal run` has run, and plain dbt commands work from here.
elaal:
  target: duckdb
  outputs:
    duckdb:
      type: duckdb
      path: "{{ env_var('ELAAL_WAREHOUSE', env_var('ELAAL_HOME') ~ '/state/warehouse') }}/warehouse.duckdb"
      threads: 1
      config_options:
        autoinstall_known_extensions: false
    spark:
      type: spark
      method: session
      host: unused
      schema: "{{ env_var('ELAAL_SCHEMA', 'elaal') }}"
      threads: 1
