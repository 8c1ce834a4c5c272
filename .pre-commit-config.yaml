# Install with `.venv/bin/pre-commit install`. The hooks use .venv, so their versions are those that `make lint` uses.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --fix --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types: [python]
      - id: import-layers
        name: import layers
        entry: env PYTHONPATH=. .venv/bin/lint-imports --no-logo
        language: system
        types: [python]
        pass_filenames: false
