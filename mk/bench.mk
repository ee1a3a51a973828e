.PHONY: bench

bench: build ## Measure every figure of docs/performance.md, the wide and two-round configurations included
	cmake --build $(BUILD) -j $(JOBS) --target config_wide config_wide512 config_two-rounds
	$(RMESIM) bench --plot $(BUILD)/slowdown.svg
