PYTHON ?= python3
BIN := .venv/bin
UV := .tools/bin/uv

.PHONY: setup demo test test-slow lint format docs bench clean

$(UV):
	$(PYTHON) -m venv .tools
	.tools/bin/python -m pip install --quiet --disable-pip-version-check "uv>=0.13,<1"

setup: $(UV)
	@$(UV) sync --quiet --all-extras --python .tools/bin/python

demo: setup
	$(BIN)/hedgescore demo

test: setup
	$(BIN)/pytest -q -n 2 --dist loadfile -m "not slow"

test-slow: setup
	$(BIN)/pytest -q -n 2 --dist loadfile -m slow

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p hedgescore
	$(BIN)/lint-imports

format: setup
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

docs: setup
	$(BIN)/hedgescore measures --format markdown > docs/measures.md
	$(BIN)/hedgescore tables --format markdown > docs/tables.md
	$(BIN)/hedgescore rules --format markdown > docs/reading-rules.md
	$(BIN)/hedgescore concerns --format markdown > docs/concerns.md
	$(BIN)/python -m tests.transforms.snapshot.audits

bench: $(UV)
	@$(UV) sync --quiet --all-extras --group bench --python .tools/bin/python
	$(BIN)/python -m benchmarks.run $(BENCH)

clean:
	rm -rf .venv .tools build *.egg-info uv.lock
