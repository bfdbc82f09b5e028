PYTHON ?= python3
BIN := .venv/bin
BOOK := sample_data/mixed_book.csv

.PHONY: demo quick test lint bench accuracy docs clean

demo: .venv/.run
	@mkdir -p out
	$(BIN)/npoint value $(BOOK) -b configs/gross/best-estimate.yaml --per-policy -q -o out/base.csv
	$(BIN)/npoint pocket $(BOOK) --results out/base.csv -q -o out/pocket.csv
	$(BIN)/npoint value out/pocket.csv -b configs/gross/lapse-up.yaml --per-policy -q -o out/lapse_up.csv
	$(BIN)/npoint estimate out/pocket.csv --inforce $(BOOK) --base out/base.csv --results out/lapse_up.csv --item reserve -q --format table

test: .venv/.dev
	$(BIN)/python -m pytest -q -n 2

# About a minute. It leaves out the docs, the pinned releases, and the slowest tests of accuracy.
quick: .venv/.dev
	$(BIN)/python -m pytest -q -n 2 -m "not slow" $(addprefix --ignore=tests/,test_docs.py release pocket estimation outside files)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy npoint_cli

bench: .venv/.dev
	$(BIN)/python -m benchmarks.speed $(BENCH)
	$(BIN)/python -m benchmarks.monthly

accuracy: .venv/.dev
	$(BIN)/python -m benchmarks.accuracy

docs: .venv/.run
	$(BIN)/python -m docs.generate $(PAGES)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	@touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	@touch $@ .venv/.run

clean:
	rm -rf .venv out dist
