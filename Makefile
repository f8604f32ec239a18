# Sources, tests, package lists and fragments are all found by wildcard: docs/testing.md says
# where a new one goes.
.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
MAKEFLAGS += --no-builtin-rules --no-print-directory

VARIANT ?= release
ALLOCATOR ?= jemalloc
JOBS ?= $(shell nproc)
OUT := build$(if $(filter release,$(VARIANT)),,/$(VARIANT))
# A second make sees the packages that the first has just installed.
SUBMAKE = $(MAKE) $(if $(V),,--silent) $(if $(filter -j%,$(MAKEFLAGS)),,-j$(JOBS))
QUIET = $(if $(V),,@echo '  $(1) $@';)

include make/flags.mk

sources = $(sort $(shell find $(1) -name '*.c' -not -path '*/node_modules/*' 2>/dev/null))
objects = $(patsubst %.c,$(OUT)/obj/%.o,$(1))

TOOL_SOURCES := $(call sources,engine/tool)
ENGINE_SOURCES := $(filter-out $(TOOL_SOURCES),$(call sources,engine))
SERVER_SOURCES := $(call sources,protocol server)
MAINS := $(wildcard server/main.c engine/tool/main.c)
PROGRAMS := $(if $(filter server/%,$(MAINS)),$(OUT)/minikv-server) \
            $(if $(filter engine/%,$(MAINS)),$(OUT)/minikv-tool)
ARCHIVES := $(OUT)/obj/server.a $(OUT)/obj/tool.a $(OUT)/obj/engine.a

.PHONY: all run deps clean help libraries-present
all: $(PROGRAMS) ## Build the server, the tool and the library; install nothing

run: ## Install what is missing, build, and start the server (ARGS='--port 7000')
	@$(MAKE) deps FOR=build
	@$(SUBMAKE) all
	$(OUT)/minikv-server $(ARGS)

FOR ?= build test
deps: ## Install the missing Debian or Ubuntu packages (FOR='build test lint clients ...')
	@scripts/deps install $(FOR)

clean: ## Remove all build output
	rm -rf build

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  %-14s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)
	@echo 'Settings: VARIANT=release|quick|asan|tsan ALLOCATOR=jemalloc|mimalloc|system JOBS=n V=1'

libraries-present:
	@scripts/deps check build

# These change only when their content does: new flags rebuild the objects, and a source that
# has gone leaves its archive.
$(OUT)/obj/flags: CONTENT = $(FLAGS_IN_USE)
$(OUT)/obj/members: CONTENT = $(ENGINE_SOURCES) $(TOOL_SOURCES) $(SERVER_SOURCES) $(TEST_HELPERS)
$(OUT)/obj/flags $(OUT)/obj/members: libraries-present
	@mkdir -p $(@D)
	@echo '$(CONTENT)' | cmp -s - $@ || echo '$(CONTENT)' > $@

$(OUT)/obj/%.o: %.c $(OUT)/obj/flags
	@mkdir -p $(@D)
	$(call QUIET,CC)$(CC) $(COMPILE) $(COMPILE_EXTRA) $(CFLAGS) -MMD -MP -c $< -o $@

$(OUT)/obj/server/%.o: private COMPILE_EXTRA = $(ALLOCATOR_DEFINE)

$(OUT)/obj/engine.a: $(call objects,$(ENGINE_SOURCES))
$(OUT)/obj/server.a: $(call objects,$(filter-out $(MAINS),$(SERVER_SOURCES)))
$(OUT)/obj/tool.a: $(call objects,$(filter-out $(MAINS),$(TOOL_SOURCES)))
$(OUT)/obj/%.a: $(OUT)/obj/members
	@rm -f $@
	$(call QUIET,AR)$(AR) qcs $@ $(filter %.o,$^)

$(OUT)/minikv-server: $(call objects,server/main.c) $(ARCHIVES)
	$(call QUIET,LD)$(CC) $(LINK) $(LTO_LINK) $^ $(ALLOCATOR_LIBS) $(LIBS) -o $@

$(OUT)/minikv-tool: $(call objects,engine/tool/main.c) $(OUT)/obj/tool.a $(OUT)/obj/engine.a
	$(call QUIET,LD)$(CC) $(LINK) $(LTO_LINK) $^ $(LIBS) -o $@

include $(filter-out make/flags.mk,$(sort $(wildcard make/*.mk)))
-include $(shell find $(OUT)/obj -name '*.d' 2>/dev/null)
