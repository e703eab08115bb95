PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode
LOCK := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate
LOWEST := .venv/lowest
USING_EACH_LIBRARY := tests/alerts tests/cli tests/console tests/settings \
	tests/serving/test_service.py tests/store/test_redis.py tests/sources/test_tables.py \
	tests/intake/test_delimited.py tests/intake/test_times.py tests/evidence/test_paper.py

.PHONY: demo install setup test test-system test-spark test-lowest lint docs bench lock

demo: install  ## Run the hourly job on simulated logs in ./demo
	$(BIN)/elaal demo --home demo

install: .venv/.runtime  ## Install elaal alone

setup: .venv/.dev  ## Install elaal, every extra and the test tools

test: setup
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m "not spark and not system"

test-system: setup  ## Whole Airflows, a browser, real servers, and the long stories of faults
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m "system and not spark"

test-spark: setup  ## Hold Spark against DuckDB on a cluster of two executors
	$(BIN)/pytest -m spark $(OPTIONS)

test-lowest: $(BIN)/uv  ## Install the lowest versions that pyproject.toml allows, and use each
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip compile --quiet --python $(LOWEST) --resolution lowest --no-deps --all-extras \
		pyproject.toml -o $(LOWEST)/lowest.txt
	$(BIN)/uv pip install --quiet --python $(LOWEST) --constraint $(LOWEST)/lowest.txt \
		--requirement pyproject.toml --all-extras --group dev --editable .
	$(LOWEST)/bin/pytest -m "not spark" $(USING_EACH_LIBRARY)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	@# The models read a home's inputs while they compile.
	scratch=$$(mktemp -d) && trap 'rm -r "$$scratch"' EXIT && export ELAAL_HOME=$$scratch && \
		cp -r tests/released/paused_in_format_2/. $$scratch && \
		$(BIN)/elaal run --as-of latest >/dev/null 2>&1 && \
		cd dbt_project && ../$(BIN)/sqlfluff lint models

docs: setup  ## Rewrite the parts of the reference that come from the code
	$(BIN)/cog -I docs -P -r docs/reference/*.md

bench: setup  ## Time the hourly run at the paper's traffic beside a release. See OPTIONS=--help
	$(BIN)/python benchmarks/hourly_run.py $(OPTIONS)

lock: $(BIN)/uv  ## Pin again after a change to pyproject.toml
	$(LOCK) pyproject.toml --all-extras --group dev -o requirements/dev.txt
	$(LOCK) pyproject.toml --constraint requirements/dev.txt -o requirements/runtime.txt

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14))' || { \
		echo "elaal needs Python 3.11, 3.12 or 3.13, and $(PYTHON) is $$($(PYTHON) -V 2>&1)." \
			"Name another, as in: make $(MAKECMDGOALS) PYTHON=python3.13" >&2; exit 2; }
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet "uv==0.13.15"

.venv/.%: requirements/%.txt pyproject.toml | $(BIN)/uv
	$(INSTALL) --requirement $<
	$(INSTALL) --no-deps --editable .
	touch $@
