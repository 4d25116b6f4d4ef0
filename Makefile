PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint lowest docs

demo: .venv/.product
	$(BIN)/ionmux run bb18 -o out/

# By default glibc hands each large array's pages back at once, and the tests spend a twentieth of their time on that.
test: export MALLOC_MMAP_THRESHOLD_ := 33554432
test: export MALLOC_TRIM_THRESHOLD_ := 268435456
test: .venv/.test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(CURDIR)/$(BIN):$$PATH" bash .ci/typecheck

lowest: .venv/.lowest
	PATH="$(CURDIR)/$(BIN):$$PATH" bash .ci/lowest

docs: .venv/.docs
	PATH="$(CURDIR)/$(BIN):$$PATH" mkdocs build --strict
	@echo "Open build/site/index.html"

.venv/.product: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/.test .venv/.lint .venv/.lowest .venv/.docs: .venv/.%: .venv/.product
	$(BIN)/python -m pip install --quiet -e ".[$*]"
	touch $@
