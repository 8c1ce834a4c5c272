PYTHON ?= python3
PORT ?= 8000
BIN = .venv/bin

.PHONY: demo serve test test-slow lint

demo: .venv/installed
	$(BIN)/gridpost demo --port $(PORT)

serve: .venv/installed
	$(BIN)/gridpost serve --port $(PORT)

test: .venv/installed-dev
	$(BIN)/pytest -n 2 -m "not slow"

test-slow: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist loadfile -m slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PYTHONPATH=. $(BIN)/lint-imports --no-logo
	home=$$(mktemp -d) && trap 'rm -rf "$$home"' EXIT && export GRIDPOST_HOME="$$home" && \
		$(BIN)/mypy && $(BIN)/gridpost makemigrations --check --dry-run

.venv/installed: requirements.txt pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements.txt -e .
	touch $@

.venv/installed-dev: .venv/installed requirements-dev.txt
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements-dev.txt
	touch $@
