PYTHON ?= python3
BIN := .venv/bin

# Tests start hundreds of processes, and without this each would compile its modules anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint

# Without a terminal there is nobody to press Ctrl-C, so the demo ends after one fault.
demo: .venv/installed
	@$(BIN)/tripcoil demo $$(test -t 0 || echo --once)

test: .venv/installed-dev
	$(BIN)/pytest -n 3 --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e .
	@$(BIN)/python -m compileall -q service protocols
	@touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile -c constraints.txt -e '.[dev]'
	@touch $@
