/* A hiredis connection (RESP2), closed when the test ends. One thread for each.
 *
 * Commands take hiredis's formats: %s, %b (pointer and size_t) and printf's numbers. */
#ifndef MINIKV_TESTS_SUPPORT_CLIENT_H
#define MINIKV_TESTS_SUPPORT_CLIENT_H

#include <hiredis/hiredis.h>

#include "tests/support/server.h"
#include "tests/support/test.h"

struct test_client {
    redisContext *redis;
    redisReply *reply; /* the latest */
    char *text;
};

/* EXPECT(client, "OK", "SET %s 1", key): the reply, as client_text gives it, must be that. */
#define EXPECT(client, expected, ...)                                                        \
    assert_bytes_equal(bytes_of_text(client_text(client, client_call(client, __VA_ARGS__))), \
                       bytes_of_text(expected))

/* The reply must be an error that contains `part`. */
#define EXPECT_ERROR(client, part, ...) \
    client_check_error(__FILE__, __LINE__, client, client_call(client, __VA_ARGS__), part)

struct test_client *client_connect(const struct test_server *server);

/* Sends a command and returns its reply, which is valid until the client's next one. */
const redisReply *client_call(struct test_client *client, const char *format, ...);

/* Queues a command. The next read sends all that are queued. */
void client_queue(struct test_client *client, const char *format, ...);
const redisReply *client_read(struct test_client *client);

/* Like client_read, but NULL when the connection is lost. */
const redisReply *client_try_read(struct test_client *client);

/* A reply on one line: OK, some text, 42, (nil), -ERR message, [a, (nil), [1, 2]]. Valid until
 * the next call for this client. */
const char *client_text(struct test_client *client, const redisReply *reply);

/* Sends a command whose reply must be an integer. */
long long client_integer(struct test_client *client, const char *format, ...);

/* The number in a field of INFO ALL, which must be there. */
long long client_info(struct test_client *client, const char *field);

void client_check_error(const char *file, int line, struct test_client *client,
                        const redisReply *reply, const char *part);

#endif
