# Use this file when people reach Airflow through a proxy. Airflow must know that address, for its
# login and for the links in alerts. Add these lines to .env, of which the last is optional:
#
#   COMPOSE_FILE=docker-compose.yaml:docker-compose.proxy.yaml
#   AIRFLOW_ORIGIN=https://tools.example.com
#   AIRFLOW_PATH=/airflow
#
# Have the proxy pass requests to 127.0.0.1:8080 with their path unchanged, and with the headers
# Host and X-Forwarded-Proto.

x-proxied: &proxied
  environment:
    AIRFLOW__API__BASE_URL: "${AIRFLOW_ORIGIN:?set it in .env}${AIRFLOW_PATH:-}"
    # Under a path, Airflow moves the tasks' own API there too.
    AIRFLOW__CORE__EXECUTION_API_SERVER_URL: "http://api-server:8080${AIRFLOW_PATH:-}/execution/"
    # The port is published on loopback alone, so only the host and the services can reach it.
    FORWARDED_ALLOW_IPS: "*"

services:
  api-server:
    <<: *proxied
    command: [airflow, api-server, --host, 0.0.0.0, --port, "8080", --proxy-headers]
  dag-processor: *proxied
  scheduler: *proxied
