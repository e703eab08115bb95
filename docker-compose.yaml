# Airflow on Postgres, Redis, and the decision service. See docs/guides/deploying.md.
# Run any command as in `docker compose exec scheduler elaal status`.
# Back up only the home. Postgres holds just the history of runs, and the next run refills Redis.

x-elaal: &elaal
  build: .
  user: "${ELAAL_OWNER:-1000:1000}"
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: &bounded-logs
    driver: local

# Add the variables that your sources need here. The image has no Java, so it cannot run Spark.
x-airflow-environment: &airflow-environment
  ELAAL_HOME: /var/lib/elaal
  ELAAL_REDIS_URL: &redis-url "redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0"
  ELAAL_ALERT_URLS: "${ELAAL_ALERT_URLS:-}"
  ELAAL_WEBHOOK_URL: "${ELAAL_WEBHOOK_URL:-}"
  AIRFLOW_HOME: /var/lib/elaal/state/airflow-compose
  AIRFLOW__API__BASE_URL: "http://127.0.0.1:${AIRFLOW_PORT:-8080}"
  AIRFLOW__API__ENABLE_SWAGGER_UI: "false"
  AIRFLOW__API__INSTANCE_NAME: elaal
  AIRFLOW__API__SECRET_KEY: "${AIRFLOW_SECRET_KEY:?set it in .env}"
  AIRFLOW__API_AUTH__JWT_SECRET: "${AIRFLOW_JWT_SECRET:?set it in .env}"
  AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION: "false"
  AIRFLOW__CORE__DAGS_FOLDER: /opt/elaal/dags
  AIRFLOW__CORE__EXECUTION_API_SERVER_URL: http://api-server:8080/execution/
  AIRFLOW__CORE__FERNET_KEY: "${AIRFLOW_FERNET_KEY:?set it in .env}"
  AIRFLOW__CORE__LOAD_EXAMPLES: "false"
  AIRFLOW__CORE__PARALLELISM: "4"
  AIRFLOW__CORE__PLUGINS_FOLDER: /opt/elaal/plugins
  AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE: /var/lib/elaal/state/airflow-compose/passwords.json
  AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS: "admin:admin"
  AIRFLOW__DAG_PROCESSOR__DAG_BUNDLE_STORAGE_PATH: /var/lib/elaal/state/airflow-compose/bundles
  AIRFLOW__DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL: "600"
  AIRFLOW__DATABASE__SQL_ALCHEMY_CONN: "postgresql+psycopg2://airflow:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/airflow"

x-airflow: &airflow
  <<: *elaal
  environment: *airflow-environment
  volumes:
    - "${ELAAL_HOME:?set it in .env}:/var/lib/elaal"
  depends_on:
    init: {condition: service_completed_successfully}

x-checks: &checks
  interval: 30s
  timeout: 30s
  retries: 5
  start_period: 60s

services:
  postgres:
    image: postgres:15-bookworm
    user: postgres
    restart: unless-stopped
    logging: *bounded-logs
    environment:
      POSTGRES_USER: airflow
      POSTGRES_DB: airflow
      POSTGRES_PASSWORD: "${POSTGRES_PASSWORD:?set it in .env}"
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      <<: *checks
      interval: 5s
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, airflow]

  redis:
    image: redis:7.2-bookworm
    user: redis
    restart: unless-stopped
    logging: *bounded-logs
    environment:
      REDISCLI_AUTH: "${REDIS_PASSWORD:?set it in .env}"
    command:
      - sh
      - -c
      - exec redis-server --bind 0.0.0.0 --port 6379 --dir /data --appendonly yes --requirepass "$$REDISCLI_AUTH"
    volumes:
      - redis:/data
    healthcheck:
      <<: *checks
      interval: 5s
      test: [CMD-SHELL, "redis-cli -p 6379 ping | grep -q PONG"]

  # Makes the home if it is new, sets the login, and brings Airflow's tables up to date.
  init:
    <<: *airflow
    restart: "no"
    environment:
      <<: *airflow-environment
      ADMIN_PASSWORD: "${AIRFLOW_ADMIN_PASSWORD:?set it in .env}"
    command:
      - sh
      - -ec
      - |
        elaal init
        mkdir -p "$$AIRFLOW_HOME"
        chmod 700 "$$AIRFLOW_HOME"
        python -c 'import json, os; print(json.dumps({"admin": os.environ["ADMIN_PASSWORD"]}))' \
          > "$$AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE"
        airflow db migrate
    depends_on:
      postgres: {condition: service_healthy}

  api-server:
    <<: *airflow
    command: [airflow, api-server, --host, 0.0.0.0, --port, "8080"]
    ports:
      - "127.0.0.1:${AIRFLOW_PORT:-8080}:8080"
    healthcheck:
      <<: *checks
      interval: 10s
      test:
        - CMD
        - python
        - -c
        - from urllib.request import urlopen; urlopen("http://127.0.0.1:8080/api/v2/version")

  dag-processor:
    <<: *airflow
    command: [airflow, dag-processor]
    healthcheck:
      <<: *checks
      test: [CMD, airflow, jobs, check, --job-type, DagProcessorJob, --local]

  # The tasks run here.
  scheduler:
    <<: *airflow
    command: [airflow, scheduler, --skip-serve-logs]
    depends_on:
      api-server: {condition: service_healthy}
      redis: {condition: service_healthy}
    healthcheck:
      <<: *checks
      test: [CMD, airflow, jobs, check, --job-type, SchedulerJob, --local]

  # Reads Redis alone, so it serves on while Airflow is down. It waits for the first table.
  decisions:
    <<: *elaal
    environment:
      ELAAL_SOURCE: *redis-url
    command:
      - sh
      - -c
      - |
        until elaal decide --user probe probe > /dev/null; do sleep 10; done
        exec elaal serve --host 0.0.0.0 --port 8000
    ports:
      - "127.0.0.1:${DECISIONS_PORT:-8000}:8000"
    depends_on:
      redis: {condition: service_healthy}
    healthcheck:
      <<: *checks
      test:
        - CMD
        - python
        - -c
        - from urllib.request import urlopen; urlopen("http://127.0.0.1:8000/healthz")

volumes:
  postgres:
  redis:
