FROM python:3.11-slim-bookworm

ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PYTHONUNBUFFERED=1
WORKDIR /opt/elaal

# Dependencies first, so that a change to elaal keeps this layer. dev.txt pins the drivers.
COPY requirements requirements
RUN pip install --requirement requirements/runtime.txt --constraint requirements/dev.txt \
    psycopg2-binary asyncpg obstore deltalake pyiceberg adbc-driver-postgresql

COPY pyproject.toml README.md ./
COPY src src
COPY client client
COPY dbt_project dbt_project
COPY dags dags
COPY plugins plugins
RUN pip install --no-deps . && chmod -R a+rX . && useradd --uid 1000 elaal

# Compose runs as whoever owns the home, who has no entry in /etc/passwd; Airflow asks for a name.
ENV USER=elaal HOME=/tmp ELAAL_HOME=/var/lib/elaal
USER 1000:1000
CMD ["elaal", "--help"]
