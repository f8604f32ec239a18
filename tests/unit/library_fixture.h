/* Shorthand for tests of the public library. */
#ifndef MINIKV_TESTS_UNIT_LIBRARY_FIXTURE_H
#define MINIKV_TESTS_UNIT_LIBRARY_FIXTURE_H

#include "engine/minikv.h"
#include "tests/support/scratch.h"
#include "tests/support/test.h"

#define T(text) minikv_text(text)

#define GIVES(expected, call)                                                               \
    do {                                                                                    \
        const enum minikv_status given = (call);                                            \
        ck_assert_msg(given == (expected), "%s: %s (%s)", #call, minikv_status_text(given), \
                      given == MINIKV_OK ? "" : minikv_last_error()->message);              \
    } while (0)
#define OK(call) GIVES(MINIKV_OK, call)

/* Both arguments may be NULL. The handle is freed when the test ends. */
struct minikv *library_open(const char *path, const struct minikv_options *options);

/* Frees a handle when the test ends, and returns it. */
struct minikv *library_keep(struct minikv *db);

/* A key's value, or a document; or else the status in brackets, as in "(not found)". */
const char *library_get(struct minikv *db, const char *key);
const char *library_document(struct minikv *db, const char *collection, const char *id);

/* What is left of an iterator, as "a=1 b=2", with no "=" before an empty value. Frees it. */
const char *library_list(struct minikv_iterator *iterator);

/* Sets "PREFIX000000" and so on to `value`, in one batch. */
void library_fill(struct minikv *db, const char *prefix, size_t count, const char *value);

#endif
