PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test test-lowest test-newest lint docs

run: $(VENV)/installed
	$(BIN)/amod evaluate

test: $(VENV)/installed-for-development
	$(BIN)/pytest -n auto --dist worksteal

test-lowest test-newest: $(VENV)/installed-for-development
	PATH="$(abspath $(BIN)):$$PATH" .ci/quick $(@:test-%=%)

lint: $(VENV)/installed-for-development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

# From nothing each time, since Sphinx warns only of the pages that it reads again.
docs: $(VENV)/installed-for-development
	rm -rf build/docs
	$(BIN)/sphinx-build --quiet --fail-on-warning docs build/docs
	@echo "Open build/docs/index.html"

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "amod-gym needs Python 3.11 or later: try make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	@echo "Installing amod-gym into $(VENV) ..."
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

# Users choose their own torch. The tests use one known version.
# Byte-compiling all of it takes minutes, so Python is left to keep the modules that it imports.
unexport PYTHONDONTWRITEBYTECODE
$(VENV)/installed-for-development: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile \
		torch==2.13.0 --editable '.[rl,marl,cluster,docs,dev]'
	@touch $@ $(VENV)/installed
