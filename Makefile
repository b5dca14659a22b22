PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest --dist loadfile --no-loadscope-reorder

.PHONY: demo test test-quick lint bench

demo: .venv/.installed
	$(BIN)/scada-web demo

test: .venv/.installed-dev
	$(PYTEST) -n 3 $(ARGS)

test-quick: .venv/.installed-dev
	$(PYTEST) -n 2 --quick -rfE $(ARGS)

lint: .venv/.installed-dev node_modules/.package-lock.json
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npx biome ci static

bench: .venv/.installed
	$(BIN)/python -m benchmarks.plant $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev,postgresql,mariadb]'
	touch $@ .venv/.installed

node_modules/.package-lock.json: package.json
	npm install --no-audit --no-fund --no-package-lock
	touch $@
