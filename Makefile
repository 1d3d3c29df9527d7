# Each target installs what it needs into .venv.
PYTHON ?= python3
BIN = .venv/bin

.PHONY: run test lint bench sbml figures

run: .venv/has-core
	$(BIN)/python -m gsa run studies/kenya_prcc.toml

# Bytecode is written first, or with PYTHONDONTWRITEBYTECODE every command would compile the package again.
# Three workers keep two cores busy, since some tests only wait.
test: .venv/has-test
	$(BIN)/python -m compileall -q gsa
	$(BIN)/python -m pytest -q -n 3 --dist worksteal

lint: .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/has-bench
	$(BIN)/python -m compileall -q gsa
	$(BIN)/python -m benchmarks $(ONLY)

# make sbml SET=suite ZIP=test-suite.zip, or SET=biomodels
sbml: .venv/has-test
	$(BIN)/python -m benchmarks.sbml $(SET) $(ZIP)

figures: .venv/has-core
	$(BIN)/python results/make_figures.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q --only-binary heyoka -e ".[$*]"
	touch $@
