PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode
LOCK := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate

.PHONY: demo install setup test test-system test-spark lint bench lock

demo: install  ## Run the hourly job on simulated logs in ./demo
	$(BIN)/elaal demo --home demo

install: .venv/.runtime  ## Install elaal alone

setup: .venv/.dev  ## Install elaal, every extra and the test tools

test: setup
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m "not spark and not system"

test-system: setup  ## Whole Airflows, a browser, real servers, and the long stories of faults
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m system

test-spark: setup  ## Hold Spark against DuckDB on a cluster of two executors
	$(BIN)/pytest -m spark

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	scratch=$$(mktemp -d) && trap 'rm -r "$$scratch"' EXIT && cd dbt_project && \
		ELAAL_HOME=$$scratch ELAAL_WAREHOUSE=$$scratch ../$(BIN)/sqlfluff lint models

bench: setup  ## Time `elaal run` at the paper's traffic beside its two baselines
	$(BIN)/python benchmarks/hourly_run.py $(OPTIONS)

lock: $(BIN)/uv  ## Pin again after a change to pyproject.toml
	$(LOCK) pyproject.toml --all-extras --group dev -o requirements/dev.txt
	$(LOCK) pyproject.toml --constraint requirements/dev.txt -o requirements/runtime.txt

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet "uv==0.13.15"

.venv/.%: requirements/%.txt pyproject.toml | $(BIN)/uv
	$(INSTALL) --requirement $<
	$(INSTALL) --no-deps --editable .
	touch $@
