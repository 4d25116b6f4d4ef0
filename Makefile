PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint lowest docs

demo: .venv/.product
	$(BIN)/ionmux run bb18 -o out/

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
