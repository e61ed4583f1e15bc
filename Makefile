# Each target sets up what it needs in .venv. PYTHON must be 3.11 or newer.
PYTHON ?= python3
STUDY ?= data/onupi/study.yml
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --constraint constraints.txt

.PHONY: report test lint lab docs bench calibration checks ground oldest constraints

report: $(VENV)/.pdf $(VENV)/.gis
	$(BIN)/geostat run "$(STUDY)"

test: $(VENV)/.pdf $(VENV)/.gis $(VENV)/.lab $(VENV)/.dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses=2 --dist=loadfile $(PYTEST)

lint: $(VENV)/.pdf $(VENV)/.gis $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lab: $(VENV)/.gis $(VENV)/.lab
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/jupyter lab notebooks

docs: $(VENV)/.dev
	$(BIN)/python docs/build.py

bench: $(VENV)/.pdf $(VENV)/.gis $(VENV)/.dev
	$(INSTALL) boitata scikit-mps ortools
	$(BIN)/python -m benchmarks.speed $(SPEED)
	$(BIN)/python -m benchmarks.studies
	$(BIN)/python -m benchmarks.veins
	$(BIN)/python -m benchmarks.cluster
	$(BIN)/python -m benchmarks.cluster --workers 2 --side 79
	$(BIN)/python -m benchmarks.worker
	$(BIN)/python -m benchmarks.scale
	$(BIN)/python -m benchmarks.shapes
	$(BIN)/python -m benchmarks.stopes data/tom/study.yml 3 20 20

calibration: $(VENV)/.dev
	$(BIN)/python -m benchmarks.calibration

checks: $(VENV)/.dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.checks

ground: $(VENV)/.dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.ground

# The quick tests, with the lowest version of each dependency that pyproject.toml allows.
oldest: $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(VENV)/oldest
	$(BIN)/uv pip install --quiet --python $(VENV)/oldest/bin/python --compile-bytecode --resolution lowest-direct --editable ".[pdf,gis,lab,dev]"
	$(VENV)/oldest/bin/pytest --numprocesses=2 --dist=loadfile $(PYTEST)

constraints: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header --no-annotate pyproject.toml -o constraints.txt

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet uv

$(VENV)/.pdf $(VENV)/.gis $(VENV)/.dev $(VENV)/.lab: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --editable ".[$*]"
	@touch $@
