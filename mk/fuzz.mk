FUZZ_SECONDS ?= 60
FUZZ_PARSERS ?= scenario gpc rsp elf results
FUZZ := $(BUILD)/fuzz
FUZZ_CXX := clang++-14 -std=c++20 -O1 -gline-tables-only -fsanitize=address,undefined -fno-sanitize-recover=all \
  -D_GLIBCXX_ASSERTIONS
FUZZ_SOURCES := tests/fuzz/parsers.cpp tb/arch/names.cpp tb/arch/text_file.cpp \
  $(addprefix sim/litmus/,grammar.cpp parse.cpp print.cpp program.cpp validate.cpp words.cpp) \
  tb/agents/pe/event.cpp sim/vectors/gpc_file.cpp sim/xts_vectors/response_file.cpp \
  sim/platform/elf_image.cpp sim/regress/results.cpp sim/run/timeline.cpp
FUZZ_OBJECTS := $(FUZZ_SOURCES:%.cpp=$(FUZZ)/objects/%.o)
FUZZ_RUNS := $(addprefix fuzz-,$(FUZZ_PARSERS))

# Each fills the folder $(1) with inputs to start from.
fuzz_seeds_scenario = cp examples/scenarios/* $(1) && \
  { $(RMESIM) explore undelegate --drop U4 --witness $(1)/witness >/dev/null; test $$? = 3; }
fuzz_seeds_gpc = head -n 40 tests/data/gpc.jsonl | split -l 1 - $(1)/seed
fuzz_seeds_rsp = for file in $$(dpkg -L python3-cryptography-vectors | grep -o '.*XTS$$'); do \
  find "$$file" -name '*.rsp' -exec head -qn 30 {} + | split -l 30 - $(1)/seed; done
fuzz_seeds_elf = aarch64-linux-gnu-gcc -O1 -ffreestanding -nostdlib -mno-outline-atomics -static-pie \
  -Wl,-e,0,-n,--no-warn-rwx-segments \
  examples/firmware/transitions.c -o $(1)/seed
fuzz_seeds_results = rm -rf $(FUZZ)/regress && \
  $(RMESIM) regress delegate --seeds 1 --dut model --out $(FUZZ)/regress >/dev/null && \
  cp $(FUZZ)/regress/results.json $(1)

.PHONY: fuzz $(FUZZ_RUNS)

fuzz: build ## Fuzz each parser for a minute (FUZZ_SECONDS=N, FUZZ_PARSERS="scenario elf")
	@scripts/need-packages clang-14 libclang-rt-14-dev
	@$(MAKE) --no-print-directory -j $(JOBS) $(FUZZ_RUNS)

$(FUZZ_RUNS): fuzz-%: $(FUZZ)/parsers
	@mkdir -p $(FUZZ)/corpus/$*
	@$(call fuzz_seeds_$*,$(FUZZ)/corpus/$*)
	@RMESIM_FUZZ_PARSER=$* $< -max_total_time=$(FUZZ_SECONDS) -timeout=60 -print_funcs=0 -artifact_prefix=$(FUZZ)/$*- \
	  $(FUZZ)/corpus/$* 2>$(FUZZ)/$*.log || { tail -n 40 $(FUZZ)/$*.log; exit 1; }
	@echo "$*: $$(tail -n 1 $(FUZZ)/$*.log)"

$(FUZZ)/parsers: $(FUZZ_OBJECTS)
	$(FUZZ_CXX) -fsanitize=fuzzer $^ -lfmt -lelf -o $@

$(FUZZ)/objects/%.o: %.cpp
	@mkdir -p $(@D)
	$(FUZZ_CXX) -fsanitize=fuzzer-no-link -DFMT_SHARED -I. -MMD -MP -c $< -o $@

-include $(FUZZ_OBJECTS:.o=.d)
