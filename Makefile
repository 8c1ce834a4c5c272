PYTHON ?= python3
PORT ?= 8000
BIN = .venv/bin

# Runs a recipe's line in an empty home, so that it cannot touch an installation.
SCRATCH = home=$$(mktemp -d) && trap 'rm -rf "$$home"' EXIT && export GRIDPOST_HOME="$$home"

.PHONY: demo serve dev test test-slow coverage format lint docs lock

demo: .venv/installed
	$(BIN)/gridpost demo --port $(PORT)

serve: .venv/installed
	$(BIN)/gridpost serve --port $(PORT)

dev: .venv/installed
	$(BIN)/gridpost dev --port $(PORT)

# The quick tests' tables are so small that Polars' threads cost more than they save. The slow tests keep them.
test: .venv/installed-dev
	POLARS_MAX_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal

test-slow: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist worksteal -m slow

coverage: .venv/installed-dev
	$(BIN)/pytest -n 2 --cov --cov-report=term --cov-report=html

format: .venv/installed-dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PYTHONPATH=. $(BIN)/lint-imports --no-logo
	$(SCRATCH) && $(BIN)/mypy && $(BIN)/gridpost makemigrations --check --dry-run

docs: .venv/installed-dev
	$(SCRATCH) && $(BIN)/gridpost settings > "$$home/settings.md" && cp "$$home/settings.md" docs/settings.md
	$(SCRATCH) && $(BIN)/gridpost dictionary docs/dictionary
	$(SCRATCH) && $(BIN)/gridpost timeline docs docs/timeline.md
	REGENERATE_DOCS=1 $(BIN)/pytest tests/oasis/wire/test_catalogue.py -k compatibility_page

COMPILE = $(BIN)/pip-compile --quiet --no-header --no-annotate --strip-extras --no-emit-options $(if $(UPGRADE),--upgrade)

lock: .venv/installed-dev
	$(COMPILE) --output-file requirements.txt pyproject.toml
	$(COMPILE) --extra dev --constraint requirements.txt --output-file requirements-dev.txt pyproject.toml

.venv/installed: requirements.txt pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements.txt -e .
	touch $@

.venv/installed-dev: .venv/installed requirements-dev.txt
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements-dev.txt
	touch $@
