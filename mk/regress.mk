SEEDS ?= 200

.PHONY: regress test-slurm

regress: build ## Run every scenario on 200 seeds (SEEDS=N); the report is build/regress/index.html
	$(RMESIM) regress --seeds $(SEEDS) -j $(JOBS) --out $(BUILD)/regress

test-slurm: build ## Test farm submission on a one-node Slurm on loopback
	@scripts/need-packages slurmctld slurmd slurm-client munge
	tests/regress/slurm.sh $(RMESIM)
