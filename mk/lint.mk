LINT_FOLDERS := firmware tb sim tests examples scripts
lint_files = $(shell find $(wildcard $(LINT_FOLDERS)) -name '$(1)' -not -path '*/build/*' | sort)
RTL_LINT := verilator --lint-only -Wall --assert -Irtl/common -f rtl/rmesim.f --top-module rme_top_flat
TIDY := clang-tidy-14 --quiet --extra-arg=-fno-caret-diagnostics
AARCH64_SOURCES := $(wildcard firmware/aarch64/*.cpp)
AARCH64_FLAGS := --target=aarch64-linux-gnu -ffreestanding -I.
HOST_SOURCES = $(filter-out $(AARCH64_SOURCES) $(shell pkg-config --exists uvm-systemc || echo tb/uvm/%),$(call lint_files,*.cpp))

.PHONY: lint lint-rtl lint-format lint-python lint-tidy format

lint: lint-format lint-python lint-rtl lint-tidy ## Verilator -Wall, clang-format, clang-tidy, ruff and mypy

# Between them, these take both sides of every generate condition.
lint-rtl: configure
	$(RTL_LINT)
	$(RTL_LINT) -GSystemCache=1 -GMte=1 -GMecidWidth=16 -GDataWidth=512
	$(RTL_LINT) -GKeyBits=128 -GRoundsPerStage=2 -GCompactSbox=1 -GMecidWidth=1 -GNumPePorts=1

lint-format:
	@scripts/need-packages clang-format-14
	@clang-format-14 --dry-run --Werror $(call lint_files,*.[ch]pp) $(call lint_files,*.[ch])

format: ## Format the C++ sources
	@scripts/need-packages clang-format-14
	@clang-format-14 -i $(call lint_files,*.[ch]pp) $(call lint_files,*.[ch])

lint-python:
	@scripts/need-python $(VENV) ruff==0.8.4 mypy==1.14.0
	$(VENV)/bin/ruff check --no-cache $(wildcard $(LINT_FOLDERS))
	$(VENV)/bin/ruff format --no-cache --check $(wildcard $(LINT_FOLDERS))
	@# Each folder is a program of its own, and two may have a module of one name.
	@set -e; for folder in $(sort $(dir $(filter-out tests/%,$(call lint_files,*.py)))); do \
	  $(VENV)/bin/mypy --strict --cache-dir $(BUILD)/mypy/$$folder $$folder; \
	done

# The sources include headers that Verilator writes, so everything is built first.
lint-tidy: configure
	@scripts/need-packages clang-tidy-14
	cmake --build $(BUILD) -j $(JOBS)
	@pkg-config --exists uvm-systemc || echo "clang-tidy: tb/uvm is skipped, as pkg-config finds no uvm-systemc"
	@printf '%s\n' $(HOST_SOURCES) | xargs -P $(JOBS) -n 1 $(TIDY) -p $(BUILD)
	@$(TIDY) $(call lint_files,*.c) -- $(AARCH64_FLAGS)
	@$(TIDY) $(AARCH64_SOURCES) -- $(AARCH64_FLAGS) -std=c++20
