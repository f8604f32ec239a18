#include <signal.h>
#include <stdio.h>
#include <sys/socket.h>

#include "tests/integration/dialogue.h"

TEST(inline_and_framed_commands_mix_in_one_pipeline)
{
    struct wire *wire = wire_connect(test_server_start(NULL));
    DIALOGUE(wire, "set a 1\nset b \"x y\"\n\r\n*0\r\n*2\r\n$3\r\nGeT\r\n$1\r\nb\r\nPING\r\n",
             "+OK\r\n+OK\r\n$3\r\nx y\r\n+PONG\r\n");
}

TEST(frames_may_be_split_at_every_byte)
{
    const struct test_server *server = test_server_start(ARGS("--io-threads", "1"));
    struct wire *wire = wire_connect(server);
    struct wire *other = wire_connect(server);
    const struct bytes requests = LITERAL("*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$2\r\n\r\n\r\nGET k\r\n");
    for (size_t i = 0; i < requests.size; i++) {
        wire_send(wire, bytes_of(requests.data + i, 1));
        WIRE_EXPECT(other, "+PONG\r\n", "PING"); /* a turn of the loop, with the same buffers */
    }
    DIALOGUE_HEAR(wire, "+OK\r\n$2\r\n\r\n\r\n");
}

TEST(a_pipeline_keeps_its_order_between_the_loop_and_the_writer)
{
    struct wire *wire = wire_connect(test_server_start(NULL));
    DIALOGUE(wire, "GET a\nSET a 1\nGET a\nKEYS *\nINCR a\nFSYNC\nSELECT 1\nSET a 9\nGET a\n",
             "$-1\r\n+OK\r\n$1\r\n1\r\n*1\r\n$1\r\na\r\n:2\r\n+OK\r\n+OK\r\n+OK\r\n$1\r\n9\r\n");
}

TEST(a_mixed_pipeline_takes_one_commit)
{
    const struct test_server *server = test_server_start(NULL);
    struct test_client *client = client_connect(server);
    struct wire *wire = wire_connect(server);
    const long long commits = client_info(client, "total_commits");
    DIALOGUE(wire, "SET a 1\nGET a\nMULTI\nINCR a\nEXEC\nSET b 1\n",
             "+OK\r\n$1\r\n1\r\n+OK\r\n+QUEUED\r\n*1\r\n:2\r\n+OK\r\n");
    ck_assert_int_eq(client_info(client, "total_commits"), commits + 1);
}

TEST(one_turn_with_several_jobs_answers_every_client_in_order)
{
    enum {
        CLIENTS = 20,
        DEPTH = 60
    };
    const struct test_server *server = test_server_start(ARGS("--io-threads", "1"));
    struct wire *wires[CLIENTS];
    char text[32];
    for (int i = 0; i < CLIENTS; i++) {
        wires[i] = wire_connect(server);
        WIRE_EXPECT(wires[i], "+PONG\r\n", "PING");
    }
    ck_assert_int_eq(kill(server->pid, SIGSTOP), 0);
    for (int i = 0; i < CLIENTS * DEPTH; i++) {
        (void)snprintf(text, sizeof text, "INCR %d\r\n", i % CLIENTS);
        wire_send(wires[i % CLIENTS], bytes_of_text(text));
    }
    ck_assert_int_eq(kill(server->pid, SIGCONT), 0);
    for (int i = 0; i < CLIENTS * DEPTH; i++) {
        (void)snprintf(text, sizeof text, ":%d\r\n", i / CLIENTS + 1);
        assert_bytes_equal(wire_read_reply(wires[i % CLIENTS]), bytes_of_text(text));
    }
}

TEST(a_protocol_error_closes_its_connection_after_the_replies_before_it)
{
    const struct test_server *server = test_server_start(NULL);
    struct wire *wire = wire_connect(server);
    struct wire *other = wire_connect(server);
    DIALOGUE(wire, "SET a 1\r\n*1\r\n$x\r\nSET a 2\r\n",
             "+OK\r\n-ERR Protocol error: invalid bulk length\r\n");
    wire_expect_closed(wire);
    WIRE_EXPECT(other, "$1\r\n1\r\n", "GET", "a");
}

TEST(bad_requests_get_the_errors_that_redis_gives)
{
    struct wire *wire = wire_connect(test_server_start(NULL));
    WIRE_EXPECT(wire, "-ERR unknown command 'foo', with args beginning with: 'a' 'b  +c' \r\n",
                "foo", "a", "b\r\n+c");
    WIRE_EXPECT(wire, "-ERR wrong number of arguments for 'get' command\r\n", "GET");
    WIRE_EXPECT(wire, "-ERR wrong number of arguments for 'client' command\r\n", "CLIENT");
    WIRE_EXPECT(wire, "-ERR wrong number of arguments for 'client|id' command\r\n", "CLIENT", "ID",
                "1");
    WIRE_EXPECT(wire, "-ERR unknown subcommand 'foo'. Try CLIENT HELP.\r\n", "client", "foo");
    WIRE_EXPECT(wire, "-ERR This instance has cluster support disabled\r\n", "CLUSTER", "NODES");
    WIRE_EXPECT(wire, "-ERR This instance has cluster support disabled\r\n", "READONLY");
}

TEST(a_client_that_has_stopped_sending_still_gets_its_replies)
{
    struct wire *wire = wire_connect(test_server_start(NULL));
    wire_send(wire, LITERAL("SET a 1\nGET a\nGET"));
    shutdown(wire->socket, SHUT_WR);
    DIALOGUE_HEAR(wire, "+OK\r\n$1\r\n1\r\n");
    wire_expect_closed(wire);
}

TEST(a_large_value_is_sent_as_it_was_when_it_was_read)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    const struct bytes value = dialogue_repeat("0123456", 1024 * 1024);
    client_queue(client, "SET k %b", value.data, value.size);
    client_queue(client, "GET k");
    client_queue(client, "SETRANGE k 7000000 changed");
    client_queue(client, "DEL k");
    client_read(client);
    const redisReply *reply = client_read(client);
    assert_bytes_equal(bytes_of(reply->str, reply->len), value);
    ck_assert_int_eq(client_read(client)->integer, (long long)value.size);
    ck_assert_int_eq(client_read(client)->integer, 1);
}

/* On one loop, with keys for which the pattern below is slow. */
static struct test_server *start_with_slow_keys(void)
{
    struct test_server *server = test_server_start(ARGS("--io-threads", "1"));
    struct test_client *client = client_connect(server);
    const char *stem = (const char *)dialogue_repeat("a", 200).data;
    enum {
        KEYS = 4000
    };
    for (int i = 0; i < KEYS; i++) {
        client_queue(client, "SET %s%d v", stem, i);
    }
    for (int i = 0; i < KEYS; i++) {
        client_read(client);
    }
    return server;
}

static void send_slow_reads(struct wire *wire, size_t count)
{
    const char *request = test_format("KEYS *%sb*\n", dialogue_repeat("?", 40).data);
    wire_send(wire, dialogue_repeat(request, count));
}

TEST(a_long_read_lets_others_in_and_ends_when_its_client_leaves)
{
    const struct test_server *server = start_with_slow_keys();
    struct test_client *other = client_connect(server);
    struct wire *wire = wire_connect(server);
    send_slow_reads(wire, 1000);
    WAIT_UNTIL(dialogue_is_listed(other, "cmd=keys"));
    EXPECT(other, "OK", "SET other 1");
    wire_close(wire);
    WAIT_UNTIL(client_info(other, "long_reads_cancelled") == 1);
    WAIT_UNTIL(!dialogue_is_listed(other, "cmd=keys"));
}

TEST(command_timeout_cancels_a_long_read_but_not_within_a_transaction)
{
    struct wire *wire = wire_connect(start_with_slow_keys());
    WIRE_EXPECT(wire, "+OK\r\n", "CONFIG", "SET", "command-timeout", "1");
    send_slow_reads(wire, 1);
    DIALOGUE(wire, "MULTI\n",
             "-ERR 'keys' was cancelled: it ran for longer than command-timeout (1 ms)\r\n+OK\r\n");
    send_slow_reads(wire, 1);
    DIALOGUE(wire, "EXEC\n", "+QUEUED\r\n*1\r\n*0\r\n");
}

TEST(the_server_stops_cleanly_in_the_middle_of_a_long_read)
{
    struct test_server *server = start_with_slow_keys();
    struct test_client *other = client_connect(server);
    send_slow_reads(wire_connect(server), 1000);
    WAIT_UNTIL(dialogue_is_listed(other, "cmd=keys"));
    test_server_stop(server);
}

TEST(replies_before_a_long_read_are_sent_when_a_half_close_cancels_it)
{
    const struct test_server *server = test_server_start(NULL);
    struct test_client *client = client_connect(server);
    const char *stem = (const char *)dialogue_repeat("a", 1000).data;
    for (int i = 0; i < 20000; i++) {
        EXPECT(client, "OK", "SET %s%d v", stem, i);
    }
    struct wire *wire = wire_connect(server);
    const char *requests = test_format("INCR n\nKEYS *%sb*\n", dialogue_repeat("?", 500).data);
    wire_send(wire, bytes_of_text(requests));
    shutdown(wire->socket, SHUT_WR);
    DIALOGUE_HEAR(wire, ":1\r\n");
    wire_expect_closed(wire);
    ck_assert_int_eq(client_info(client, "long_reads_cancelled"), 1);
}

#define ENDLESS_SCRIPT "EVAL \"while true do end\" 0\n"

TEST(a_write_does_not_wait_for_all_the_slow_scripts_of_another_client)
{
    const struct test_server *server =
        test_server_start(ARGS("--io-threads", "1", "--script-time-limit", "50"));
    struct test_client *other = client_connect(server);
    struct wire *wire = wire_connect(server);
    wire_send(wire, bytes_of_text(test_format("SET begun 1\n%sSET ended 1\n",
                                              dialogue_repeat(ENDLESS_SCRIPT, 25).data)));
    WAIT_UNTIL(client_integer(other, "EXISTS begun") == 1);
    EXPECT(other, "1", "SETNX ended 0");
}

TEST(the_rest_of_a_batch_does_not_run_once_its_client_is_killed)
{
    const struct test_server *server =
        test_server_start(ARGS("--io-threads", "1", "--script-time-limit", "60000"));
    struct test_client *other = client_connect(server);
    struct wire *wire = wire_connect(server);
    WIRE_EXPECT(wire, "+PONG\r\n", "PING");
    dialogue_say(wire, LITERAL(ENDLESS_SCRIPT "SET late 1\n"));
    EXPECT(other, "PONG", "PING"); /* the one loop has now seen the batch */
    EXPECT(other, "1", "CLIENT KILL TYPE normal");
    WAIT_UNTIL(client_call(other, "SCRIPT KILL")->type != REDIS_REPLY_ERROR ||
               client_info(other, "connected_clients") == 1);
    EXPECT(other, "0", "DEL late");
}

TEST_LOOP(the_output_limit_of_a_subscriber_ends_with_its_subscription, 2)
{
    const struct test_server *server = test_server_start(NULL);
    struct test_client *client = client_connect(server);
    const struct bytes value = dialogue_repeat("0123456789", 1024 * 1024);
    EXPECT(client, "OK", "SET k %b", value.data, value.size);
    struct wire *wire = wire_connect(server);
    wire_call(wire, ARGS("SUBSCRIBE", "news"));
    wire_send(wire, bytes_of_text(test_format("%s\nGET k\nGET k\nGET k\nGET k\n",
                                              _i == 0 ? "UNSUBSCRIBE" : "RESET")));
    wire_read_reply(wire);
    for (int i = 0; i < 4; i++) {
        ck_assert_uint_eq(wire_read_reply(wire).size, value.size + strlen("$10485760\r\n\r\n"));
    }
}
