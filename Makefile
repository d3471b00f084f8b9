PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
# Without bytecode, Great Expectations takes four times as long to load.
UV := $(BIN)/uv pip install --quiet --compile-bytecode
PYTEST := $(BIN)/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

.PHONY: install demo quick test faults lowest lint docs site bench

install: .venv/.installed

# uv takes a third of pip's time, but does not read pip's settings, such as a company's own index.
.venv/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP) uv
	$(UV) --python $(BIN)/python --constraint constraints.txt --editable ".[dev]" || $(PIP) --editable ".[dev]"
	touch $@

demo: install
	$(BIN)/dodson demo demo

quick: install
	$(PYTEST) -m "not slow"

test: install
	$(PYTEST)

# An I/O error at each file operation of a run in turn, in two halves at once.
faults: install
	for half in 1/2 2/2; do echo $$half; done | xargs -P 2 -I {} \
		env DODSON_EVERY_FAULT={} $(BIN)/python -m pytest -q tests/flows/test_faults.py -k of_its_own

# The demo, through Prefect and Dask, on the lowest versions that pyproject.toml allows.
lowest: install
	rm -rf .venv/lowest
	$(PYTHON) -m venv --without-pip .venv/lowest
	$(UV) --python .venv/lowest/bin/python --resolution lowest-direct ".[dask]"
	.venv/lowest/bin/dodson demo .venv/lowest/demo
	printf '\n[execution]\nrunner = "dask"\n[on_failure]\n[serve]\nnightly = "0 3 * * *"\n' >> .venv/lowest/demo/dodson.toml
	.venv/lowest/bin/dodson run --force -w .venv/lowest/demo
	.venv/lowest/bin/dodson export -o .venv/lowest/valuation.xlsx -w .venv/lowest/demo
	.venv/lowest/bin/dodson verify -w .venv/lowest/demo

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: install
	$(BIN)/python -m tools.reference_pages

site: install
	$(BIN)/mkdocs build --strict

bench: install
	$(PIP) --editable ".[bench]"
	$(BIN)/python -m benchmarks
