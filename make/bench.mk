.PHONY: bench
bench: ## Compare with Redis (ARGS='get set --rounds 3'; ARGS=--help lists the scenarios)
	@$(MAKE) deps FOR='build bench'
	@$(SUBMAKE) all $(OUT)/minikv-bench
	@python3 -B tests/bench/bench.py --server $(OUT)/minikv-server $(ARGS)
