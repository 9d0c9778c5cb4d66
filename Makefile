PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs wheel-test oldest-test bench

demo: .venv/has-core
	$(BIN)/flexcraft demo

test: .venv/has-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto

# mypy needs the source folders as they are installed, so it runs on links to them.
lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@view=$$(mktemp -d) && mkdir "$$view/flexcraft" && cd "$$view" && \
	ln -s $(foreach part,package/__init__.py core blocks solvers design systems,"$(CURDIR)/$(part)") flexcraft && \
	"$(CURDIR)/$(BIN)/mypy" --config-file "$(CURDIR)/pyproject.toml" --cache-dir "$(CURDIR)/.mypy_cache" \
		-p flexcraft; \
	status=$$?; rm -r "$$view"; exit $$status

docs: .venv/has-docs
	$(BIN)/sphinx-build -q -E -W -c docs -d build/doctrees . build/site
	@echo "Open build/site/index.html"

wheel-test:
	PYTHON=$(PYTHON) .ci/try-install

oldest-test:
	PYTHON=$(PYTHON) .ci/try-oldest

bench: .venv/has-bench
	$(BIN)/python benchmarks/run.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	@touch $@

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q --only-binary heyoka -e ".[$*]"
	@touch $@
