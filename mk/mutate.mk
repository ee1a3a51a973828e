.PHONY: mutate

mutate: ## Plant faults across the RTL and count those that the tests catch (MUTANTS="..." picks some)
	@scripts/need-packages $(PACKAGES)
	@scripts/need-python $(VENV) pyslang==12.1.0
	$(VENV)/bin/python -B sim/mutate/run.py --out $(BUILD)/mutate -j $(JOBS) $(MUTANTS)
