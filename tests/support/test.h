/* What every test file includes. A test registers itself, and runs in a process of its own:
 *
 *     TEST(an_empty_log_replays_nothing)
 *     {
 *         ck_assert_int_eq(...);
 *     }
 */
#ifndef MINIKV_TESTS_SUPPORT_TEST_H
#define MINIKV_TESTS_SUPPORT_TEST_H

#include <check.h>
#include <stdbool.h>
#include <stdint.h>

#include "engine/base/bytes.h"

#define TEST(name) TEST_DEFINE(name, "fast", 1)      /* make test; also under the sanitizers */
#define SLOW_TEST(name) TEST_DEFINE(name, "slow", 1) /* make test-slow */
#define SOAK_TEST(name) TEST_DEFINE(name, "soak", 1) /* make soak; no time limit */

/* The body runs `count` times, each as a test of its own, with `_i` counting from 0. */
#define TEST_LOOP(name, count) TEST_DEFINE(name, "fast", count)
#define SLOW_TEST_LOOP(name, count) TEST_DEFINE(name, "slow", count)
#define SOAK_TEST_LOOP(name, count) TEST_DEFINE(name, "soak", count)

#define TEST_COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* A string literal, which may hold NULs, as bytes. */
#define LITERAL(text) bytes_of("" text, sizeof(text) - 1)

#define assert_bytes_equal(actual, expected) \
    test_compare_bytes(__FILE__, __LINE__, actual, expected)

/* Polls `condition` until it holds, and fails the test after TEST_PATIENCE_MS. */
#define WAIT_UNTIL(condition)                                     \
    for (const int64_t wait_began = test_now_ms(); !(condition);) \
    test_keep_waiting(__FILE__, __LINE__, #condition, wait_began)

enum {
    TEST_PATIENCE_MS = 60 * 1000
};

/* Ends the test, which is reported as skipped. */
_Noreturn void test_skip(const char *reason);

/* Calls `action` when the test's body has returned, latest first. Not after a failure. */
void test_defer(void (*action)(void *context), void *context);

/* printf into memory that lives as long as the test. Any thread. */
char *test_format(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Hands over memory from malloc, to be freed when the test ends, and returns it. Any thread. */
void *test_keep(void *memory);

/* `bytes` for a message: escaped, and cut short if long. */
const char *test_show(struct bytes bytes);

/* The number in an environment variable, or `fallback` if it is unset. */
uint64_t test_setting(const char *name, uint64_t fallback);

/* Whether this build has a sanitizer, which makes it slow and its memory use meaningless. */
bool test_is_sanitized(void);

int64_t test_now_ms(void);
void test_pause_ms(int64_t duration_ms);

/* The rest serves the macros above. */

/* Check writes to a file at each assertion that holds, which would dominate a model test. */
#define _mark_point(file, line) ((void)0) // NOLINT(*-reserved-identifier,cert-dcl*)

#define TEST_DEFINE(name, tier, count)                                      \
    static void name##_body(int _i);                                        \
    __attribute__((constructor)) static void name##_register(void)          \
    {                                                                       \
        static const TTest test = {#name, name##_body, __FILE__, __LINE__}; \
        test_register(&test, tier, (int)(count));                           \
    }                                                                       \
    static void name##_body(int _i __attribute__((unused)))

void test_register(const TTest *test, const char *tier, int count);
void test_compare_bytes(const char *file, int line, struct bytes actual, struct bytes expected);
void test_keep_waiting(const char *file, int line, const char *condition, int64_t began_ms);
void test_run_deferred(void);

#endif
