#include <errno.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "tests/integration/dialogue.h"

enum {
    MEGABYTE = 1024 * 1024
};

/* A number from a client's line of CLIENT LIST. */
static long long listed(struct test_client *client, const char *name, const char *field)
{
    const char *line =
        strstr(client_call(client, "CLIENT LIST")->str, test_format("name=%s ", name));
    ck_assert_ptr_nonnull(line);
    return strtoll(strstr(line, test_format(" %s=", field)) + strlen(field) + 2, NULL, 10);
}

static struct wire *connect_as(const struct test_server *server, const char *name)
{
    struct wire *wire = wire_connect(server);
    WIRE_EXPECT(wire, "+OK\r\n", "CLIENT", "SETNAME", name);
    return wire;
}

static void set_value(struct test_client *client, size_t size)
{
    EXPECT(client, "OK", "SET v %b", dialogue_repeat("x", size).data, size);
}

TEST(an_idle_connection_holds_no_buffer)
{
    const struct test_server *server = test_server_start(NULL);
    struct test_client *client = client_connect(server);
    set_value(client, 5000);
    struct wire *wire = connect_as(server, "idle");
    wire_call(wire, ARGS("GET", "v"));
    WAIT_UNTIL(listed(client, "idle", "tot-mem") < 2048);
}

TEST(a_declared_length_takes_no_memory_until_its_bytes_arrive)
{
    const struct test_server *server = test_server_start(NULL);
    struct test_client *client = client_connect(server);
    wire_send(connect_as(server, "boaster"), LITERAL("*2000000000\r\n$500000000\r\nx"));
    WAIT_UNTIL(listed(client, "boaster", "qbuf") > 0);
    ck_assert_int_lt(listed(client, "boaster", "tot-mem"), MEGABYTE);
}

TEST(half_a_request_does_not_keep_the_buffers_of_a_large_one)
{
    const struct test_server *server = test_server_start(NULL);
    struct test_client *client = client_connect(server);
    struct wire *wire = connect_as(server, "slow");
    const char *large = (const char *)dialogue_repeat("x", MEGABYTE / 2).data;
    wire_send(wire, bytes_of_text(test_format("*2\r\n$6\r\nEXISTS\r\n$%zu\r\n%s\r\n"
                                              "*2\r\n$4\r\nECHO\r\n$2\r\nh",
                                              strlen(large), large)));
    DIALOGUE_HEAR(wire, ":0\r\n");
    WAIT_UNTIL(listed(client, "slow", "tot-mem") < MEGABYTE / 8);
    DIALOGUE(wire, "i\r\n", "$2\r\nhi\r\n");
}

static void send_everything_and_then_read(size_t count)
{
    const struct test_server *server = test_server_start(NULL);
    set_value(client_connect(server), 100);
    struct wire *wire = wire_connect(server);
    wire_send(wire, dialogue_repeat("*2\r\n$3\r\nGET\r\n$1\r\nv\r\nINCR n\r\n", count / 2));
    const struct bytes value =
        bytes_of_text(test_format("$100\r\n%s\r\n", dialogue_repeat("x", 100).data));
    for (size_t i = 1; i <= count / 2; i++) {
        ck_assert(bytes_equal(wire_read_reply(wire), value));
        ck_assert_uint_eq(strtoull((const char *)wire_read_reply(wire).data + 1, NULL, 10), i);
    }
}

TEST(a_client_that_sends_everything_before_it_reads_still_finishes)
{
    send_everything_and_then_read(200 * 1000);
}

SLOW_TEST(a_client_that_sends_millions_of_commands_before_it_reads_still_finishes)
{
    send_everything_and_then_read(4 * 1000 * 1000);
}

/* Sends requests until the server holds `size` bytes of them unread, and returns the bytes sent. */
static size_t flood(struct wire *wire, struct test_client *client, const char *request, size_t size)
{
    const struct bytes requests = dialogue_repeat(request, 100 * 1000);
    size_t sent = 0;
    while (listed(client, "deaf", "qbuf") < (long long)size) {
        const size_t offset = sent % requests.size;
        const ssize_t taken =
            send(wire->socket, requests.data + offset, requests.size - offset, MSG_DONTWAIT);
        ck_assert(taken >= 0 || errno == EAGAIN);
        sent += taken > 0 ? (size_t)taken : 0;
        ck_assert_uint_lt(sent, (size_t)200 * MEGABYTE);
    }
    return sent;
}

TEST(a_client_that_does_not_read_is_held_back_and_loses_nothing)
{
    const struct test_server *server =
        test_server_start(ARGS("--client-query-buffer-limit", "1mb"));
    struct test_client *client = client_connect(server);
    struct wire *wire = connect_as(server, "deaf");
    const char *word = (const char *)dialogue_repeat("x", 100).data;
    const char *request = test_format("ECHO %s\n", word);
    const size_t sent = flood(wire, client, request, MEGABYTE);
    ck_assert_int_le(listed(client, "deaf", "qbuf"), MEGABYTE);
    ck_assert_int_le(listed(client, "deaf", "omem"), 2 * MEGABYTE);

    const struct bytes reply = bytes_of_text(test_format("$100\r\n%s\r\n", word));
    for (size_t i = 0; i < sent / strlen(request); i++) {
        ck_assert(bytes_equal(wire_read_reply(wire), reply));
    }
}

TEST(a_request_beyond_the_query_buffer_limit_closes_its_connection)
{
    const struct test_server *server =
        test_server_start(ARGS("--client-query-buffer-limit", "1mb"));
    struct wire *wire = wire_connect(server);
    const struct bytes header = LITERAL("*2\r\n$4\r\nECHO\r\n$2000000\r\n");
    wire_send(wire, header);
    wire_send(wire, dialogue_repeat("x", MEGABYTE - header.size));
    wire_expect_closed(wire);
    ck_assert_int_eq(
        client_info(client_connect(server), "client_query_buffer_limit_disconnections"), 1);
}

TEST(a_reply_beyond_the_output_limit_closes_its_connection_and_undoes_its_transaction)
{
    const struct test_server *server =
        test_server_start(ARGS("--client-output-buffer-limit", "normal", "100kb", "0", "0"));
    struct test_client *client = client_connect(server);
    set_value(client, 5000);
    struct wire *wire = wire_connect(server);
    wire_send(wire, bytes_of_text(test_format("MULTI\nSET a 1\nMGET%s\nSET b 1\n",
                                              dialogue_repeat(" v", 1000).data)));
    DIALOGUE_HEAR(wire, "+OK\r\n+QUEUED\r\n+QUEUED\r\n+QUEUED\r\n");
    wire_send(wire, LITERAL("EXEC\n"));
    wire_expect_closed(wire);
    ck_assert_int_eq(client_info(client, "client_output_buffer_limit_disconnections"), 1);
    EXPECT(client, "0", "EXISTS a b");
}

TEST(a_client_that_stays_over_the_soft_output_limit_is_closed)
{
    const struct test_server *server =
        test_server_start(ARGS("--client-output-buffer-limit", "normal", "0", "100kb", "0"));
    struct test_client *client = client_connect(server);
    set_value(client, MEGABYTE);
    wire_send(wire_connect(server), dialogue_repeat("GET v\n", 200));
    WAIT_UNTIL(client_info(client, "client_output_buffer_limit_disconnections") == 1);
}
