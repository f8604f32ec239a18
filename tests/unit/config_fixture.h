/* Loading configurations for tests. Everything returned lives as long as the test. */
#ifndef MINIKV_TESTS_UNIT_CONFIG_FIXTURE_H
#define MINIKV_TESTS_UNIT_CONFIG_FIXTURE_H

#include "server/config/config.h"
#include "tests/support/process.h"
#include "tests/support/scratch.h"
#include "tests/support/test.h"

/* The path of a new file with this content. */
const char *fixture_config_file(const char *content);

/* From ARGS(...), which must be accepted. */
struct config *fixture_config(const char *const *arguments);

/* The message with which ARGS(...) must be refused. */
const char *fixture_config_refusal(const char *const *arguments);

/* What CONFIG GET would show, or NULL. */
const char *fixture_config_value(struct config *config, const char *name);

#endif
