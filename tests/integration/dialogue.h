/* Talking to a server in literal bytes. */
#ifndef MINIKV_TESTS_DIALOGUE_H
#define MINIKV_TESTS_DIALOGUE_H

#include "tests/support/client.h"
#include "tests/support/wire.h"

/* Sends `requests` in one write; exactly `replies` must come back. */
#define DIALOGUE(wire, requests, replies) \
    DIALOGUE_HEAR(dialogue_say(wire, LITERAL(requests)), replies)

#define DIALOGUE_HEAR(wire, replies) \
    assert_bytes_equal(dialogue_read(wire, sizeof(replies) - 1), LITERAL(replies))

/* Returns `wire`. */
struct wire *dialogue_say(struct wire *wire, struct bytes requests);

/* Whole replies, until they come to at least `size` bytes. */
struct bytes dialogue_read(struct wire *wire, size_t size);

/* `text`, `count` times over. Lives as long as the test. */
struct bytes dialogue_repeat(const char *text, size_t count);

/* Whether CLIENT LIST has `part` in it. */
bool dialogue_is_listed(struct test_client *client, const char *part);

#endif
