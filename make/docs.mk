# The pages that come from tables in the source are written by the test that checks them.

.PHONY: docs
docs: ## Write docs/commands.md and the fields in docs/monitoring.md anew from the source
	@REWRITE_DOCS=1 $(MAKE) test ONLY=test_generated_docs
