/* A raw connection, for tests about the very bytes, in RESP2 or RESP3. It is closed when the test
 * ends. Whatever waits fails the test after TEST_PATIENCE_MS. One thread for each. */
#ifndef MINIKV_TESTS_SUPPORT_WIRE_H
#define MINIKV_TESTS_SUPPORT_WIRE_H

#include "engine/base/buffer.h"
#include "tests/support/server.h"
#include "tests/support/test.h"

struct wire {
    int socket; /* -1 once closed */
    struct buffer input;
    size_t consumed;
};

/* WIRE_EXPECT(wire, "+OK\r\n", "SET", "k", "v"): the reply must be exactly that literal. */
#define WIRE_EXPECT(wire, reply, ...) \
    assert_bytes_equal(wire_call(wire, ARGS(__VA_ARGS__)), LITERAL(reply))

struct wire *wire_connect(const struct test_server *server);

/* Takes over a connected socket of any kind. */
struct wire *wire_adopt(int socket);

/* A bare socket connected to a loopback port, or -1. */
int wire_dial(int port);

void wire_send(struct wire *wire, struct bytes bytes);
void wire_send_command(struct wire *wire, const struct bytes *words, size_t count);

/* The next whole reply as it was sent. Valid until the next read. */
struct bytes wire_read_reply(struct wire *wire);

/* The next `size` bytes. Valid until the next read. */
struct bytes wire_read(struct wire *wire, size_t size);

/* Sends a command made of ARGS(...), and reads its reply. */
struct bytes wire_call(struct wire *wire, const char *const *words);

/* The server must close the connection without sending anything more. */
void wire_expect_closed(struct wire *wire);

void wire_close(struct wire *wire);

#endif
