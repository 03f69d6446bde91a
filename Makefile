ifeq ($(OS),Windows_NT)
PYTHON ?= python
SCRIPTS := Scripts
else
PYTHON ?= python3
SCRIPTS := bin
endif
BIN := .venv/$(SCRIPTS)
LOWEST := .venv-lowest
# Each worker starts on its own half of the tests, so that they seldom compile the same kernel at once.
WORKERS := -n 2 --dist worksteal
# An editable install has none, and Python may have been told not to write any. Without it each start takes twice as long.
BYTECODE := python -m compileall -q dsl formulations algorithms threefield

.PHONY: install demo test lint lowest

install: .venv/installed

# An editable install is an import hook, which type checkers cannot follow. They do follow a .pth file. Ours names a
# folder that holds only a link to the package, since the checkout itself would expose `algorithms` and `dsl`.
.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev,cluster,lsp]"
ifneq ($(OS),Windows_NT)
	mkdir -p .venv/linked
	ln -sfn ../../threefield .venv/linked/threefield
	echo "$(CURDIR)/.venv/linked" > "$$($(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')/threefield.pth"
endif
	$(BIN)/$(BYTECODE)
	touch $@

demo: install
	$(BIN)/threefield solve examples/workshop.sched

test: install
	$(BIN)/$(BYTECODE)
	$(BIN)/python -m pytest -q $(WORKERS) $(TESTS)

# The tests again, with every dependency at the minimum that pyproject.toml declares.
lowest: $(LOWEST)/installed
	$(LOWEST)/$(SCRIPTS)/python -m pytest -q $(WORKERS) $(TESTS)

$(LOWEST)/installed: pyproject.toml .ci/lowest.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) .ci/lowest.py > $(LOWEST)/pins.txt
	$(LOWEST)/$(SCRIPTS)/python -m pip install --quiet --requirement $(LOWEST)/pins.txt --editable ".[dev,cluster,lsp]"
	touch $@

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p threefield
