BIN := $(CURDIR)/.venv/bin
RANKS ?= $(shell [ "$$(nproc)" -ge 2 ] && echo 2 || echo 1)
QUICK := architecture bad_input buckling exports factors gradients loads_and_supports mma problem \
	reference_values regions stored_formats
export PATH := $(BIN):$(PATH)

.PHONY: install install-dev demo test test-long quick lint notebook studio benchmark

install:
	scripts/install.sh run
	@$(MAKE) --no-print-directory .venv/compiled

.venv/compiled: $(shell find fenics_msy -name '*.py')
	$(BIN)/python scripts/compile_forms.py
	@touch $@

install-dev:
	scripts/install.sh dev

demo: install
	mpirun -n $(RANKS) msy run fenics_msy/problem/templates/l-beam.toml --out out/demo --overwrite

test: install-dev
	$(BIN)/pytest --numprocesses $(RANKS) --dist worksteal -m "not ranks and not long"
	$(BIN)/pytest -m "ranks and not long"

test-long: install-dev
	$(BIN)/pytest --numprocesses $(RANKS) --dist worksteal -m "long and not ranks"
	$(BIN)/pytest -m "long and ranks"

quick: install-dev
	$(BIN)/pytest --numprocesses $(RANKS) --dist worksteal -m "not ranks and not long" $(QUICK:%=tests/test_%.py)

lint: install-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

notebook:
	scripts/install.sh notebook
	$(BIN)/python -m ipykernel install --sys-prefix --display-name fenics-msy
	$(BIN)/jupyter lab $(JUPYTER_FLAGS) demos/notebooks

studio: install
	mkdir -p out/studio
	cd out/studio && $(BIN)/msy studio $(STUDIO_FLAGS)

benchmark:
	scripts/install.sh benchmark
	$(BIN)/python benchmarks/run.py
	$(BIN)/python benchmarks/shortcuts.py
