# Each target installs what it needs, or names it. docs/building.md describes them.

PREFIX ?= /usr/local
REDIS_SERVER ?= redis-server
export REDIS_SERVER

RELEASE := target/release/libsemigraph.$(if $(filter Darwin,$(shell uname)),dylib,so)
# Another library to run, measure or package, in place of building one.
MODULE ?= $(RELEASE)
SOURCES := Cargo.toml Cargo.lock $(shell find src grammar kernels -type f)

PYTHON := $(CURDIR)/.venv/dev/bin/python
DEV := .venv/dev/ready
WHEEL_BIN := $(CURDIR)/.venv/wheel/bin
NODE_CLIENTS := tests/clients/node/node_modules/ready
CLIENTS := .venv/redis-py-5/ready .venv/redisgraph-loader/ready $(NODE_CLIENTS)
# With SUITES=all, `test-frameworks` runs every suite that Neo4j's frameworks ship.
SUITES ?= quick
FRAMEWORKS := .venv/frameworks/ready .venv/neomodel/ready \
	$(if $(filter all,$(SUITES)),.venv/neo4j-graphrag/sources)

.PHONY: build run demo cluster test test-rust test-library test-server test-frameworks tck \
	lint notices bench install dist wheel test-wheel bench-import clean environments debug-build \
	installed-wheel need-redis

build: $(MODULE)

$(RELEASE): $(SOURCES)
	@scripts/require rust
	cargo build --release --locked
	@touch $@

# Bolt's usual port, unless something answers there.
BOLT_PORT ?= $(shell bash -c ': </dev/tcp/127.0.0.1/7687 || : </dev/tcp/::1/7687' 2>/dev/null || echo 7687)

run: $(MODULE) need-redis
	@mkdir -p data
	$(if $(BOLT_PORT),,@echo "Port 7687 is taken, so there is no Bolt. Try: make run BOLT_PORT=7688")
	$(REDIS_SERVER) redis.conf --loadmodule "$(abspath $(MODULE))" $(addprefix BOLT_PORT ,$(BOLT_PORT)) $(ARGS)

demo: $(MODULE) need-redis
	@scripts/require python
	@python3 scripts/demo.py "$(abspath $(MODULE))"

cluster: $(MODULE) need-redis
	@scripts/cluster "$(abspath $(MODULE))" $(ARGS)

# The library goes first, since its features make cargo replace the module that the others load.
test: test-library
	@$(MAKE) --no-print-directory test-rust test-server

test-rust:
	@scripts/require rust
	cargo test --workspace --locked
ifneq ($(CI)$(wildcard ../shared/compat/rdb),)
	cargo test --workspace --locked --lib -- --ignored format::legacy
endif

test-library:
	@scripts/require rust
	cargo run --locked --no-default-features --example embedded

test-server: debug-build need-redis $(DEV) $(CLIENTS)
	$(PYTHON) -m pytest $(ARGS)

test-frameworks: debug-build need-redis $(FRAMEWORKS)
	SUITES=$(SUITES) .venv/frameworks/bin/python -m pytest tests/frameworks $(ARGS)

# The tests run on the wheel as pip installs it.
test-wheel: installed-wheel python/tests/node_modules/ready
	@scripts/require browser
	PYTHONDONTWRITEBYTECODE= $(WHEEL_BIN)/python -m pytest python/tests $(ARGS)

tck: debug-build need-redis $(DEV)
	cd tests && $(PYTHON) -m tck $(ARGS)

lint: $(DEV) .venv/licences/ready .venv/wheel/ready
	@scripts/require rust
	cargo fmt --all --check
	cargo fmt --manifest-path fuzz/Cargo.toml --check
	cargo clippy --workspace --all-targets --locked -- --deny warnings
	@# With the same versions and folder, the fuzz targets reuse what was just compiled.
	cp Cargo.lock fuzz/Cargo.lock
	cargo clippy --manifest-path fuzz/Cargo.toml --target-dir target -- --deny warnings
	.venv/licences/bin/cargo-deny --locked check licenses bans sources
	$(PYTHON) scripts/notices.py | cmp - THIRD-PARTY-NOTICES || { echo "Run make notices."; false; }
	$(PYTHON) -m ruff check
	$(PYTHON) -m ruff format --check
	$(PYTHON) -m mypy
	$(WHEEL_BIN)/python -m mypy --cache-dir .mypy_cache/wheel python/semigraph python/*.py \
		python/tests/import_benchmark.py

notices:
	@scripts/require rust python
	python3 scripts/notices.py >THIRD-PARTY-NOTICES

bench: $(MODULE) need-redis .venv/bench/ready
	@peers=$$(scripts/install-peers) && \
		.venv/bench/bin/python -m bench $(ARGS) --module "$(MODULE)" --peers "$$peers"

bench-import: installed-wheel $(DEV)
	PYTHONDONTWRITEBYTECODE= $(WHEEL_BIN)/python python/tests/import_benchmark.py \
		.venv/dev/bin/falkordb-bulk-insert $(ARGS)

install: $(MODULE)
	scripts/install "$(MODULE)" "$(PREFIX)" "$(DESTDIR)"

dist: $(MODULE)
	scripts/dist "$(MODULE)"

wheel: $(MODULE) .venv/wheel/ready
	@scripts/require node
	@rm -f dist/semigraph-*.whl
	SEMIGRAPH_MODULE="$(abspath $(MODULE))" $(WHEEL_BIN)/hatchling build --target wheel

clean:
	rm -rf target dist .venv $(dir $(NODE_CLIENTS)) python/*/node_modules python/semigraph/console/static

# All that the tests and the lints install.
environments: $(DEV) $(CLIENTS) $(FRAMEWORKS) .venv/licences/ready .venv/wheel/ready \
	python/tests/node_modules/ready

debug-build:
	@scripts/require rust
	@# With the examples, dependencies have the features that `cargo test` has built them with.
	cargo build --locked --workspace --lib --examples

installed-wheel: wheel
	$(WHEEL_BIN)/pip install --quiet --disable-pip-version-check --no-deps --force-reinstall dist/*.whl

need-redis:
	@scripts/require redis

.venv/bench/ready: requirements/dev.txt

# Compiling all of pandas and the rest takes longer than the tests, which compile what they import.
.venv/wheel/ready: PIP_FLAGS := --no-compile

.venv/%/ready: requirements/%.txt
	@scripts/require python
	python3 -m venv --clear $(@D)
	$(@D)/bin/pip install --quiet --disable-pip-version-check $(PIP_FLAGS) --requirement $<
	@touch $@

.venv/neo4j-graphrag/sources: .venv/neo4j-graphrag/ready
	$(@D)/bin/pip download --quiet --disable-pip-version-check --no-deps --dest $(@D)/archives \
		--no-binary langchain-neo4j,neo4j-graphrag \
		$$(grep -E '^(langchain-neo4j|neo4j-graphrag)==' requirements/neo4j-graphrag.txt)
	mkdir -p $@
	for archive in $(@D)/archives/*.tar.gz; do tar -xzf $$archive -C $@; done

%/node_modules/ready: %/package.json
	@scripts/require node
	cd $(<D) && npm install --silent --no-package-lock --no-audit --no-fund
	@touch $@
