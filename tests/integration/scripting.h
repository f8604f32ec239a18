/* Running scripts in tests. */
#ifndef MINIKV_TESTS_SCRIPTING_H
#define MINIKV_TESTS_SCRIPTING_H

#include "tests/support/client.h"

/* Arguments for a server, so that a slow machine stops no script. */
#define NO_TIME_LIMIT "--script-time-limit", "3600000"

#define EXPECT_EVAL(client, expected, script) EXPECT(client, expected, "EVAL %s 0", script)
#define EXPECT_EVAL_ERROR(client, part, script) EXPECT_ERROR(client, part, "EVAL %s 0", script)

/* A script, and its reply or a part of its error. */
struct script_case {
    const char *script;
    const char *expected;
};

#endif
