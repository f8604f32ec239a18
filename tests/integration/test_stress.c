/* Too many clients, badly behaved clients, and very large values. */
#include <stdlib.h>
#include <sys/socket.h>

#include "tests/integration/crowd.h"
#include "tests/integration/footprint.h"
#include "tests/support/wire.h"

static struct bytes repeat(struct bytes command, size_t count)
{
    uint8_t *all = test_keep(malloc(command.size * count));
    for (size_t i = 0; i < count; i++) {
        bytes_copy(all + i * command.size, command);
    }
    return bytes_of(all, command.size * count);
}

static void allow_128_descriptors(void)
{
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){128, 128});
}

TEST(clients_cannot_take_the_descriptors_that_the_log_and_snapshots_need)
{
    struct test_server *server = test_server_new(ARGS(FOUR_LOOPS));
    server->prepare = allow_128_descriptors;
    test_server_launch(server);
    struct test_client *client = client_connect(server);
    struct wire *wires[200];
    for (size_t i = 0; i < TEST_COUNT(wires); i++) {
        wires[i] = wire_connect(server);
    }
    struct wire *last = wires[TEST_COUNT(wires) - 1];
    assert_bytes_equal(wire_read_reply(last), LITERAL("-ERR max number of clients reached\r\n"));
    wire_expect_closed(last);
    EXPECT(client, "OK", "SET k v");
    EXPECT(client, "OK", "COMPACT");

    for (size_t i = 0; i < TEST_COUNT(wires); i++) {
        wire_close(wires[i]);
    }
    WAIT_UNTIL(client_info(client, "connected_clients") == 1);
    EXPECT(client_connect(server), "v", "GET k");
}

TEST(a_server_that_runs_out_of_descriptors_serves_its_clients_and_recovers)
{
    struct test_server *server = test_server_start(ARGS(FOUR_LOOPS));
    struct test_client *client = client_connect(server);
    EXPECT(client, "OK", "SET before 1");
    const rlim_t usual = footprint_limit(server, RLIMIT_NOFILE, footprint_descriptors(server) + 3);
    struct wire *wires[30];
    for (size_t i = 0; i < TEST_COUNT(wires); i++) {
        wires[i] = wire_connect(server);
    }
    WAIT_UNTIL(strstr(test_server_output(server), "Too many open files") != NULL);

    footprint_limit(server, RLIMIT_NOFILE, 3);
    EXPECT(client, "OK", "SET during 2");
    EXPECT_ERROR(client, "Too many open files", "COMPACT");
    EXPECT(client, "OK", "FSYNC");

    footprint_limit(server, RLIMIT_NOFILE, usual);
    WIRE_EXPECT(wires[TEST_COUNT(wires) - 1], "+OK\r\n", "COMPACT"); /* it was kept waiting */
    test_server_kill(server);
    test_server_launch(server);
    EXPECT(client_connect(server), "[1, 2]", "MGET before during");
}

SLOW_TEST(ten_thousand_connections_are_served_at_once)
{
    enum {
        CONNECTIONS = 10000
    };
    struct rlimit limit;
    ck_assert_int_eq(getrlimit(RLIMIT_NOFILE, &limit), 0);
    if (limit.rlim_max < CONNECTIONS + 500) {
        test_skip("the hard limit on descriptors is too low");
    }
    struct test_server *server = test_server_start(ARGS(FOUR_LOOPS));
    limit.rlim_cur = CONNECTIONS + 500; /* only now, since the server must raise its own */
    ck_assert_int_eq(setrlimit(RLIMIT_NOFILE, &limit), 0);

    struct test_client *client = client_connect(server);
    EXPECT(client, "PONG", "PING");
    const size_t descriptors = footprint_descriptors(server);
    static struct wire *wires[CONNECTIONS - 1];
    for (size_t i = 0; i < TEST_COUNT(wires); i++) {
        wires[i] = wire_connect(server);
        WIRE_EXPECT(wires[i], "+PONG\r\n", "PING");
    }
    for (size_t i = 0; i < TEST_COUNT(wires); i++) {
        wire_send(wires[i], bytes_of_text(test_format("SET %zu %05zu\r\nGET %zu\r\n", i, i, i)));
    }
    for (size_t i = 0; i < TEST_COUNT(wires); i++) {
        assert_bytes_equal(wire_read(wires[i], 16),
                           bytes_of_text(test_format("+OK\r\n$5\r\n%05zu\r\n", i)));
    }
    ck_assert_int_eq(client_info(client, "connected_clients"), CONNECTIONS);
    for (size_t i = 0; i < TEST_COUNT(wires); i++) {
        wire_close(wires[i]);
    }
    WAIT_UNTIL(footprint_descriptors(server) <= descriptors);
}

/* Sends a pipeline cut off at any byte, then closes or resets the connection without reading. */
static void vanish_repeatedly(struct member *member)
{
    const struct bytes pipeline = repeat(
        LITERAL(
            "GET large\r\nMULTI\r\nINCR left\r\nINCR right\r\nEXEC\r\nWATCH large\r\n"
            "*3\r\n$3\r\nSET\r\n$5\r\nwhole\r\n$10\r\n0123456789\r\nKEYS *\r\nSCAN 0 COUNT 1\r\n"),
        20);
    for (int round = 0; round < 60; round++) {
        struct wire *wire = wire_connect(member->crowd->server);
        wire_send(wire, bytes_of(pipeline.data, rng_below(&member->rng, pipeline.size)));
        const struct linger reset = {.l_onoff = rng_one_in(&member->rng, 2)};
        ck_assert_int_eq(setsockopt(wire->socket, SOL_SOCKET, SO_LINGER, &reset, sizeof reset), 0);
        if (rng_one_in(&member->rng, 2)) {
            EXPECT(member->client, "OK", "SET pause 1"); /* lets the server get part of the way */
        }
        wire_close(wire);
    }
}

TEST(clients_that_vanish_in_mid_pipeline_leave_nothing_behind_and_nothing_half_done)
{
    struct test_server *server = test_server_start(ARGS(FOUR_LOOPS));
    struct test_client *client = client_connect(server);
    const struct bytes large = footprint_noise(200 * KB, 1);
    EXPECT(client, "OK", "MSET large %b left 0 right 0 whole 0123456789", large.data, large.size);
    const size_t descriptors = footprint_descriptors(server);

    crowd_finish(crowd_start(server, 4, vanish_repeatedly, NULL));
    WAIT_UNTIL(client_info(client, "connected_clients") == 1 + 4);
    WAIT_UNTIL(footprint_descriptors(server) <= descriptors + 4);
    EXPECT(client, "0123456789", "GET whole");
    const redisReply *counters = client_call(client, "MGET left right");
    ck_assert_str_eq(counters->element[0]->str, counters->element[1]->str);
}

/* Whether the server has run no command but the two INFOs of this call. */
static bool is_at_rest(struct test_client *client)
{
    const long long before = client_info(client, "total_commands_processed");
    test_pause_ms(100);
    return client_info(client, "total_commands_processed") <= before + 1;
}

/* The second pipeline runs on the writer, the first on a reader loop. */
TEST_LOOP(a_client_that_never_reads_holds_up_neither_memory_nor_others_nor_the_shutdown, 2)
{
    struct test_server *server = test_server_start(ARGS("--io-threads", "1"));
    struct test_client *client = client_connect(server);
    const struct bytes value = footprint_noise(8 * KB, 1);
    EXPECT(client, "OK", "SET k %b", value.data, value.size);
    const uint64_t resident_bytes = footprint_resident_bytes(server);

    const struct bytes commands = _i == 0 ? LITERAL("GET k\r\n") : LITERAL("INCR n\r\nGET k\r\n");
    wire_send(wire_connect(server), repeat(commands, 100000)); /* asks for 800 MB */
    WAIT_UNTIL(is_at_rest(client));
    ck_assert_int_lt(client_info(client, "total_commands_processed"), 50000);
    ck_assert(test_is_sanitized() || footprint_resident_bytes(server) < resident_bytes + 200 * MB);
    EXPECT(client, "OK", "SET other 1");
    EXPECT(client, "OK", "COMPACT");
    test_server_stop(server);
}

SLOW_TEST(a_client_that_sends_a_million_commands_before_reading_gets_every_reply)
{
    enum {
        PAIRS = 500000
    };
    struct wire *wire = wire_connect(test_server_start(ARGS(FOUR_LOOPS)));
    const char *value = test_format("%0200d", 7);
    wire_send(wire, repeat(bytes_of_text(test_format("SET k %s\r\nGET k\r\n", value)), PAIRS));
    const struct bytes replies = bytes_of_text(test_format("+OK\r\n$200\r\n%s\r\n", value));
    for (int i = 0; i < PAIRS; i++) {
        assert_bytes_equal(wire_read(wire, replies.size), replies);
    }
}

static void expect_value(const struct test_server *server, const char *key, struct bytes value)
{
    struct wire *wire = wire_connect(server);
    wire_send_command(wire, (struct bytes[]){LITERAL("GET"), bytes_of_text(key)}, 2);
    const struct bytes head = bytes_of_text(test_format("$%zu\r\n", value.size));
    assert_bytes_equal(wire_read(wire, head.size), head);
    for (size_t at = 0; at < value.size; at += MB) {
        assert_bytes_equal(wire_read(wire, MB), bytes_of(value.data + at, MB));
    }
    assert_bytes_equal(wire_read(wire, 2), LITERAL("\r\n"));
}

SLOW_TEST(a_100_mb_value_survives_kill_9_and_compaction_once_the_limit_is_raised)
{
    const struct bytes value = footprint_noise(100 * MB, 1);
    struct test_server *server = test_server_start(ARGS(FOUR_LOOPS));
    struct wire *wire = wire_connect(server);
    const struct bytes set[] = {LITERAL("SET"), LITERAL("huge"), value};
    wire_send_command(wire, set, 3);
    const char *refusal = test_show(wire_read_reply(wire));
    ck_assert_msg(strstr(refusal, "max-value-size") != NULL, "%s", refusal);

    WIRE_EXPECT(wire, "+OK\r\n", "CONFIG", "SET", "max-value-size", "100mb");
    wire_send_command(wire, set, 3);
    assert_bytes_equal(wire_read_reply(wire), LITERAL("+OK\r\n"));
    expect_value(server, "huge", value);

    test_server_kill(server);
    test_server_launch(server); /* with the limit low again, which must not stop it loading */
    expect_value(server, "huge", value);
    EXPECT(client_connect(server), "OK", "COMPACT");
    test_server_restart(server);
    expect_value(server, "huge", value);
}
