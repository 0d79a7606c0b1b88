# Each target installs what it needs into .venv, at the versions in constraints.txt.
PYTHON ?= python3
BIN := .venv/bin
REPLICATE := $(BIN)/nsaga replicate --seeds 8 --data covtype ijcnn1
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: run test lint lab book pdf test-browser test-install assignments bench results pins

run: .venv/has-core
	$(BIN)/nsaga replicate

test: .venv/has-test
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -n auto

lint: .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python tests/lint_notebooks.py
	$(BIN)/mypy

lab: .venv/has-course
	$(BIN)/jupyter lab --ServerApp.root_dir=. notebooks/00_start.md

book: .venv/has-book
	$(BIN)/python book/build.py

# After `make book` this runs no chapter again.
pdf: .venv/has-pdf
	$(BIN)/python book/pdf.py

test-browser: .venv/has-browser book
	$(BIN)/python book/pdf.py
	$(BIN)/python -m pytest tests/browser

test-install: .venv/has-test
	$(BIN)/python -m pytest tests/install

assignments: .venv/has-instructor
	$(BIN)/python -m teaching release

bench: .venv/has-bench
	$(BIN)/python tests/benchmarks/run.py
	$(BIN)/python tests/benchmarks/race.py
	$(BIN)/python tests/benchmarks/scaling.py
	$(BIN)/python tests/benchmarks/fit_scaling.py
	$(BIN)/python book/studies/pages.py

results: .venv/has-core
	$(REPLICATE) year-sample --out book/results
	$(REPLICATE) --reading first-pass --out book/results/first-pass
	$(REPLICATE) --reading tuned --out book/results/tuned
	$(BIN)/nsaga replicate --seeds 5 --data pixels-full --out book/results/ridge
	rm -rf book/results/.runs book/results/*/.runs book/results/ridge/figure1.* book/results/ridge/tables.txt
	$(BIN)/python book/studies/controls.py
	$(BIN)/python book/studies/single_pass.py
	$(BIN)/python book/studies/forecasts.py
	$(BIN)/python book/studies/solver_map.py
	$(BIN)/python book/studies/pages.py

pins: | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-emit-package nsaga-lab-settings --no-header --no-annotate --quiet \
		--output-file constraints.txt

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
		echo "nsaga needs Python 3.11 or later, and $(PYTHON) is not that. Choose another:"; \
		echo "    make $(MAKECMDGOALS) PYTHON=python3.13"; exit 1; } >&2
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/has-%: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".$(if $(filter core,$*),,[$*])"
	@touch $@
