# The Debian package and the container image, and the tests of every way to deploy.

# A minimal system, made once for the tests that need a clean root.
export TEST_BASE := $(abspath build/deploy/base.tar)
DEPLOY_TESTS := $(sort $(wildcard tests/deploy/test_*))

.PHONY: deb test-deploy test-image
deb: ## Install what is missing, and build build/minikv_VERSION_ARCH.deb
	@$(MAKE) deps FOR='build package'
	@$(SUBMAKE) $(PROGRAMS)
	+@MAKE='$(MAKE)' scripts/make-deb $(OUT)

test-deploy: ## Test make install, the manuals, the systemd unit, the package and the image
	@$(MAKE) deps FOR='build package deploy'
	@$(MAKE) deb
	@$(RUN_TESTS) $(call chosen,$(DEPLOY_TESTS))

test-image: ## Build the Dockerfile, with Docker or else buildah, and run the image
	@$(MAKE) deps FOR=deploy
	@$(RUN_TESTS) tests/deploy/test_image
