# Each target sets up what it needs in .venv. PYTHON must be 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: phoneme paper test promises lint docs bench

phoneme: .venv/installed
	$(BIN)/fdepth-dask submit jobs/phoneme.yaml

paper: .venv/installed
	$(BIN)/fdepth-dask submit jobs/paper/*.yaml --out runs/paper

# The tests start many processes, and each would else compile the package where Python writes no bytecode.
test: .venv/installed-test
	$(BIN)/python -m compileall -q fdepth_dask
	$(BIN)/pytest -q -n 2 --dist loadfile

promises: .venv/installed
	$(BIN)/python promises/check.py

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-test
	$(BIN)/sphinx-build -q -W --keep-going -E docs build/site

bench: .venv/installed .venv-peers/installed
	$(BIN)/python benchmarks/peers.py .venv-peers/bin/python
	$(BIN)/python benchmarks/elastic.py .venv-peers/bin/python
	$(BIN)/python benchmarks/depth_speed.py
	$(BIN)/python benchmarks/cluster_speed.py

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

.venv/installed-test: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e ".[test,lint,docs]"
	touch $@ .venv/installed

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv-peers/installed: benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install -q -r benchmarks/peers.txt
	touch $@
