PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo quick test test-lowest lint bench accuracy docs site clean

demo: .venv/.run
	@$(BIN)/npoint run configs/jobs/quarter-end.yaml --strict -o out/pack

test: .venv/.dev
	$(BIN)/python -m pytest -q -n 2

# About a minute. It leaves out the docs, the pinned releases, and the slowest tests of accuracy.
quick: .venv/.dev
	$(BIN)/python -m pytest -q -n 2 -m "not slow" $(addprefix --ignore=tests/,test_docs.py release pocket estimation outside files)

# uv installs the lowest version of each dependency that pyproject.toml allows. The tools for testing stay current.
test-lowest: .venv/.dev
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile --quiet --python $(BIN)/python --resolution lowest-direct --no-deps pyproject.toml -o out/lowest.txt
	$(PYTHON) -m venv --clear out/lowest
	out/lowest/bin/python -m pip install --quiet -c out/lowest.txt -e ".[dev]"
	out/lowest/bin/python -m pytest -q -n 2 $(TESTS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy npoint_cli

bench: .venv/.dev
	$(BIN)/python -m benchmarks.speed $(BENCH)
	$(BIN)/python -m benchmarks.monthly
	$(BIN)/python -m benchmarks.formulas

accuracy: .venv/.dev
	$(BIN)/python -m benchmarks.accuracy
	$(BIN)/python -m benchmarks.picture
	$(BIN)/python -m docs.generate README.md benchmarks/README.md docs/accuracy.md

docs: .venv/.run
	$(BIN)/python -m docs.generate $(PAGES)

site: .venv/.dev
	$(BIN)/python -m zensical build --clean --strict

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
