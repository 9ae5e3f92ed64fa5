PYTHON ?= python3
BIN := .venv/bin
# An editable install comes without bytecode, so each process would compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test selftest lint bench

run: .venv/installed
	$(BIN)/ats execute TC_6_4_1

test: .venv/installed-dev
	$(BIN)/pytest -n 3 -m 'not selftest'

# Every fault and variation; it spreads over the cores by itself.
selftest: .venv/installed-dev
	$(BIN)/pytest -m selftest

# mypy does not follow package_dir, so it gets a tree that is laid out as the installed one.
lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	tree=$$(mktemp -d) && trap 'rm -r "$$tree"' EXIT && cp -rp ats "$$tree" && \
	cp -rp codecs pixit ports ptcs "$$tree/ats" && cd "$$tree" && \
	"$(CURDIR)/$(BIN)/mypy" --strict --config-file "$(CURDIR)/setup.cfg" --cache-dir "$(CURDIR)/.mypy_cache" -p ats

bench: .venv/installed-dev
	$(BIN)/python bench/execute.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: setup.cfg | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/installed-dev: setup.cfg | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch .venv/installed $@
