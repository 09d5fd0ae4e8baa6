PYTHON ?= python3
N ?= 24
DATA ?= data
BIN := .venv/bin

.PHONY: run test lint dev

run: .venv/installed
	@$(BIN)/graphseq-server run $(N) --data-dir $(DATA) $(if $(PORT),--port $(PORT))

test: dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 $(ARGS)

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32

dev: .venv/installed-dev

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "graphseq needs Python 3.11 or later; try make PYTHON=python3.11")'
	@$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv ..." >&2
	@$(BIN)/python -m pip install -q -c constraints.txt -e . >&2
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -c constraints.txt -e '.[dev]'
	@touch $@ .venv/installed
