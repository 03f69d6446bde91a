PYTHON ?= python3
BIN := .venv/bin
TYPED := build/typed

.PHONY: install demo test lint

install: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev,cluster]"
	touch $@

demo: install
	$(BIN)/threefield solve examples/workshop.sched

test: install
	$(BIN)/python -m pytest -q -n 2

# mypy does not follow setuptools' package-dir, so it reads links laid out as the installed package.
lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf $(TYPED) && mkdir -p $(TYPED)/threefield
	ln -s "$(CURDIR)"/threefield/* "$(CURDIR)"/dsl "$(CURDIR)"/formulations "$(CURDIR)"/algorithms $(TYPED)/threefield/
	cd $(TYPED) && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache \
		-p threefield
