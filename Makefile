PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-slow lint lint-page clean

demo: $(VENV)/installed
	$(BIN)/endfire apply demo

test: $(VENV)/installed
	$(BIN)/python -m pytest -n auto -m "not slow" $(PYTEST_FLAGS)

test-slow: $(VENV)/installed
	$(BIN)/python -m pytest -n auto -m slow $(PYTEST_FLAGS)

lint: $(VENV)/installed
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright --pythonpath $(BIN)/python

# The page's script, style and markup. This alone needs Node.js.
lint-page:
	npx --yes @biomejs/biome@2.6.11 ci --error-on-warnings

$(VENV)/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "endfire needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[test]"
	touch $@

clean:
	rm -rf $(VENV) build dist *.egg-info
