.PHONY: hazards

hazards: build ## Explore each flow with each step left out, replay on the RTL, and update docs/hazards.md
	$(RMESIM) hazards --update docs/hazards.md
