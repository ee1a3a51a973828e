COVERAGE_SEEDS ?= 1

.PHONY: coverage

coverage: build ## Measure line, branch, toggle and functional coverage into build/coverage/summary.json
	cmake --build $(BUILD) -j $(JOBS) --target config_coverage config_coverage-other config_coverage-toggle
	python3 sim/coverage/measure.py $(RMESIM) $(BUILD)/coverage --seeds $(COVERAGE_SEEDS) --jobs $(JOBS)
