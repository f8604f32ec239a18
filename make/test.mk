# The test programs: one for each test_*.c. Every other C file beside them is a helper.

TEST_FOLDERS := tests/unit tests/integration tests/crash
TEST_SOURCES := $(sort $(wildcard $(TEST_FOLDERS:=/test_*.c)))
CRASH_HELPERS := $(filter-out $(TEST_SOURCES),$(wildcard tests/crash/*.c))
TEST_HELPERS := $(filter-out $(TEST_SOURCES), \
                  $(wildcard tests/support/*.c tests/unit/*.c tests/integration/*.c))

# The files among $(1) whose path holds one of the words in ONLY.
chosen = $(if $(ONLY),$(sort $(foreach file,$(1),$(foreach word,$(ONLY), \
           $(if $(findstring $(word),$(file)),$(file))))),$(1))
# The chosen programs that have a test of kind $(1).
programs_with = $(patsubst %.c,$(OUT)/%,$(shell grep -lE '^$(1)(_LOOP)?\b' /dev/null \
                  $(call chosen,$(TEST_SOURCES))))

TEST_CFLAGS := $(call library_flags,cflags,test)
# After the C library, the allocator answers the server's own calls to it but replaces nothing.
TEST_LIBS := $(call library_flags,libs,test) $(LIBS) $(if $(ALLOCATOR_LIBS),-lc $(ALLOCATOR_LIBS))
RUN_TESTS = TEST_BUILD=$(abspath $(OUT)) JOBS=$(JOBS) tests/run

# Tests are most of the code and little of the running time.
$(OUT)/obj/tests/%.o: private COMPILE_EXTRA = $(TEST_CFLAGS) -Og -fno-lto
$(OUT)/obj/support.a: $(call objects,$(TEST_HELPERS))

$(TEST_SOURCES:%.c=$(OUT)/%): $(OUT)/%: $(OUT)/obj/%.o $(OUT)/obj/support.a $(ARCHIVES)
	@mkdir -p $(@D)
	$(call QUIET,LD)$(CC) $(LINK) -fno-lto $(WRAP) $(filter %.o,$^) $(filter %.a,$^) $(TEST_LIBS) -o $@

CRASH_PROGRAMS := $(patsubst %.c,$(OUT)/%,$(filter tests/crash/%,$(TEST_SOURCES)))
$(CRASH_PROGRAMS): $(call objects,$(CRASH_HELPERS))
$(OUT)/tests/crash/test_commands: $(call objects,tests/fuzz/local_client.c)
$(CRASH_PROGRAMS): private WRAP = $(patsubst %,-Xlinker --wrap=%,malloc calloc realloc aligned_alloc mmap)

INTEGRATION_PROGRAMS := $(patsubst %.c,$(OUT)/%,$(filter tests/integration/%,$(TEST_SOURCES)))
$(INTEGRATION_PROGRAMS): | $(PROGRAMS)

define run_tier
@$(SUBMAKE) libraries-present $(call programs_with,$(2))
@TEST_TIER=$(1) $(RUN_TESTS) $(call programs_with,$(2))
endef

.PHONY: test test-slow soak test-clients
test: deps ## Install what is missing, build, and run the tests (ONLY='wal resp' picks files)
	+$(call run_tier,fast,TEST)

test-slow: deps ## Run the slow tests: crash simulation and stress
	+$(call run_tier,slow,SLOW_TEST)

SOAK_SECONDS ?= 600
export SOAK_SECONDS
soak: deps ## Run the long crash simulation and the churn (SOAK_SECONDS=600)
	+$(call run_tier,soak,SOAK_TEST)

test-clients: ## Drive the server with real client libraries
	@$(MAKE) deps FOR='build test clients'
	@$(SUBMAKE) all
	@TEST_WRAPPER=tests/clients/run $(RUN_TESTS) $(call chosen,$(sort $(wildcard tests/clients/test_*)))
