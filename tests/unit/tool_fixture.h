/* minikv-tool, run within the test's process, and a store with a known history for it to work on.
 */
#ifndef MINIKV_TESTS_UNIT_TOOL_FIXTURE_H
#define MINIKV_TESTS_UNIT_TOOL_FIXTURE_H

#include <jansson.h>

#include "tests/support/process.h"
#include "tests/unit/rig.h"

/* `filesystem` is NULL for the real one throughout. */
struct tool_result {
    enum minikv_status status;
    const char *output;  /* lives as long as the test */
    const char *message; /* of the error, or empty */
};

struct tool_result tool_call(const struct filesystem *filesystem, const char *const *arguments);

/* The output of a call that must succeed. */
const char *tool_expect(const struct filesystem *filesystem, const char *const *arguments);

/* The call must fail with this status, and with `words` in its message. */
void tool_expect_failure(const struct filesystem *filesystem, const char *const *arguments,
                         enum minikv_status status, const char *words);

/* Lives as long as the test. */
json_t *tool_json(const char *text);

/* One member of a report, written compactly. */
const char *tool_member(const json_t *object, const char *name);

#define assert_contains(text, part) \
    ck_assert_msg(strstr(text, part) != NULL, "'%s' is not in: %.2000s", part, text)

/* Commits the steps after `from` up to `to`, one at a time. Step n sets "step" to n, and uses
 * every kind of record that depends on what came before. */
void history_write(struct rig *rig, int from, int to);

/* Checks that `dump` is the data after some step, and returns that. */
int history_step_of(const char *dump);

#endif
