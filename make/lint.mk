# Static checks. Each leaves a stamp, so a second run looks only at what has changed.

FILES ?= $(shell git ls-files --cached --others --exclude-standard 2>/dev/null || \
           find . -type f -not -path './build/*' -not -path '*/node_modules/*' -printf '%P\n')
LINT := build/lint

STRICT_WARNINGS := -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wformat=2 -Wundef -Wvla \
  -Wstrict-prototypes -Wmissing-prototypes -Wold-style-definition -Wwrite-strings -Wcast-qual \
  -Wpointer-arith -Wredundant-decls -Wimplicit-fallthrough -Wduplicated-cond -Wlogical-op -Werror
LINT_FLAGS = $(LANGUAGE) $(ALLOCATOR_DEFINE)
TIDY = clang-tidy --quiet $(1) $< -- $(LINT_FLAGS) $(TEST_CFLAGS) 2>&1 | \
         sed '/^[0-9]* warnings\? generated\.$$/d'

$(LINT)/%: private SHELL := bash
$(LINT)/%: private .SHELLFLAGS := -o pipefail -c

# The product: strict warnings, then clang-tidy with the static analyzer.
$(LINT)/%.ok: %.c .clang-tidy make/lint.mk
	@mkdir -p $(@D)
	$(call QUIET,LINT)gcc $(LINT_FLAGS) $(STRICT_WARNINGS) -O1 -MMD -MP -MT $@ -MF $@.d -S $< -o /dev/null
	@$(call TIDY)
	@touch $@

$(LINT)/tests/%.ok: tests/%.c .clang-tidy tests/.clang-tidy make/lint.mk
	@mkdir -p $(@D)
	$(call QUIET,LINT)gcc $(LINT_FLAGS) $(TEST_CFLAGS) -MM -MP -MT $@ -MF $@.d $<
	@$(call TIDY)
	@touch $@

.PHONY: lint format
lint: ## Check format, warnings, clang-tidy, the analyzer, scripts and types (FILES='a.c b.h')
	@$(MAKE) deps FOR='build test lint'
	+@$(SUBMAKE) --keep-going lint-text FILES='$(FILES)' \
	  $(patsubst %.c,$(LINT)/%.ok,$(filter %.c,$(wildcard $(FILES))))

.PHONY: lint-text
lint-text:
	@scripts/lint-text $(wildcard $(FILES))

format: ## Run clang-format on the C files (FILES='a.c b.h')
	clang-format -i $(filter %.c %.h,$(wildcard $(FILES)))

-include $(shell find $(LINT) -name '*.d' 2>/dev/null)
