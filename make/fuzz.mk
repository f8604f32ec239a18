# One libFuzzer program for each tests/fuzz/fuzz_*.c. Every other C file there is a helper.

FUZZ_SOURCES := $(sort $(wildcard tests/fuzz/fuzz_*.c))
FUZZERS = $(patsubst %.c,build/fuzz/%,$(call chosen,$(FUZZ_SOURCES)))

$(OUT)/obj/fuzz.a: $(call objects,$(filter-out $(FUZZ_SOURCES),$(wildcard tests/fuzz/*.c)))

$(FUZZ_SOURCES:%.c=$(OUT)/%): $(OUT)/%: $(OUT)/obj/%.o $(OUT)/obj/fuzz.a $(ARCHIVES)
	@mkdir -p $(@D)
	$(call QUIET,LD)$(CC) $(LINK) -fsanitize=fuzzer $^ $(LIBS) -o $@

.PHONY: fuzz
fuzz: ## Fuzz each parser (FUZZ_SECONDS=60 each; FUZZ_RUNS and TEST_SEED make a run repeatable)
	@$(MAKE) deps FOR='build fuzz'
	+@$(SUBMAKE) VARIANT=fuzz libraries-present $(FUZZERS)
	@TEST_WRAPPER=tests/fuzz/run $(RUN_TESTS) $(FUZZERS)
