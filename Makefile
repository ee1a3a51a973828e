# `make help` lists the targets. Each installs what it lacks.
BUILD ?= build
JOBS ?= $(shell nproc)
VENV := $(BUILD)/venv
RMESIM := $(BUILD)/rmesim

PACKAGES := g++ cmake ninja-build pkg-config ccache mold verilator libsystemc-dev libssl-dev zlib1g-dev \
  libcli11-dev libfmt-dev nlohmann-json3-dev libelf-dev libunicorn-dev libgtest-dev \
  g++-aarch64-linux-gnu python3-cryptography-vectors

TEST_PACKAGES := chromium libxml2-utils procps

.DEFAULT_GOAL := build
.PHONY: help configure build run test clean

help: ## List the targets
	@grep -hE '^[a-z-]+:.*## ' $(MAKEFILE_LIST) | sed -E 's/:.*## /\t/' | expand -t 14

configure:
	@scripts/need-packages $(PACKAGES)
	@test -f $(BUILD)/build.ninja || cmake -S . -B $(BUILD) -G Ninja $(CMAKE_FLAGS)

build: configure ## Build build/rmesim
	cmake --build $(BUILD) -j $(JOBS) --target rmesim rmesim_waves

run: build ## Take a Realm through its life on the RTL
	$(RMESIM) run realm-lifecycle

test: configure ## Build and run the tests
	@scripts/need-packages $(TEST_PACKAGES)
	cmake --build $(BUILD) -j $(JOBS)
	ctest --test-dir $(BUILD) -j $(JOBS) --output-on-failure --no-tests=error

clean: ## Remove everything built
	rm -rf $(BUILD)

include $(wildcard mk/*.mk)
