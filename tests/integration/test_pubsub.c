/* What pub/sub promises beyond the replies that the differential test compares. */
#include <stdlib.h>

#include "tests/integration/crowd.h"
#include "tests/integration/dialogue.h"
#include "tests/integration/footprint.h"
#include "tests/integration/numbered_keys.h"

#define PONG "*2\r\n$4\r\npong\r\n$0\r\n\r\n"
#define MESSAGE(digit) "3\r\n$7\r\nmessage\r\n$1\r\nc\r\n$1\r\n" digit "\r\n"

static struct wire *subscribe(const struct test_server *server, const char *protocol)
{
    struct wire *wire = wire_connect(server);
    wire_call(wire, ARGS("HELLO", protocol));
    ck_assert(wire_call(wire, ARGS("SUBSCRIBE", "c")).data[0] != '-');
    return wire;
}

TEST(a_message_reaches_idle_subscribers_on_every_loop_in_their_own_protocol)
{
    struct test_server *server = test_server_start(ARGS(FOUR_LOOPS));
    struct wire *wires[8];
    for (size_t i = 0; i < 8; i++) {
        wires[i] = subscribe(server, i < 4 ? "2" : "3");
    }
    EXPECT(client_connect(server), "8", "PUBLISH c 1");
    for (size_t i = 0; i < 4; i++) {
        DIALOGUE_HEAR(wires[i], "*" MESSAGE("1"));
        DIALOGUE_HEAR(wires[i + 4], ">" MESSAGE("1"));
    }
}

TEST(a_resp3_subscriber_gets_its_own_message_after_the_whole_reply)
{
    struct wire *wire = subscribe(test_server_start(NULL), "3");
    DIALOGUE(wire, "PUBLISH c 1\n", ":1\r\n>" MESSAGE("1"));
    DIALOGUE(wire, "MULTI\nPUBLISH c 2\nSET k v\nEXEC\n",
             "+OK\r\n+QUEUED\r\n+QUEUED\r\n*2\r\n:1\r\n+OK\r\n>" MESSAGE("2"));
    DIALOGUE(wire, "PUBLISH c 3\nUNSUBSCRIBE\nPUBLISH c 4\n",
             ":1\r\n>" MESSAGE("3") ">3\r\n$11\r\nunsubscribe\r\n$1\r\nc\r\n:0\r\n:0\r\n");
}

TEST(a_resp2_subscriber_can_only_listen_until_it_resets)
{
    struct test_server *server = test_server_start(NULL);
    struct wire *wire = subscribe(server, "2");
    DIALOGUE(wire, "SET k v\nPING\nRESET\nGET k\nPUBLISH c 1\n",
             "-ERR Can't execute 'set': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / "
             "RESET are allowed in this context\r\n" PONG "+RESET\r\n$-1\r\n:0\r\n");
    wire = subscribe(server, "2");
    DIALOGUE(wire, "QUIT\n", "+OK\r\n");
    wire_expect_closed(wire);
}

TEST(subscribing_is_refused_inside_a_transaction)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    EXPECT(client, "OK", "MULTI");
    EXPECT_ERROR(client, "not allowed inside a transaction", "SUBSCRIBE c");
    EXPECT_ERROR(client, "EXECABORT", "EXEC");
}

TEST(a_transaction_that_is_rolled_back_or_not_run_publishes_nothing)
{
    struct test_server *server = test_server_start(ARGS(FOUR_LOOPS));
    struct wire *subscriber = subscribe(server, "2");
    struct wire *wire = wire_connect(server);
    dialogue_say(wire, LITERAL("SET text v\n"
                               "BATCH\nPUBLISH c x\nINCR text\nEXEC\n"
                               "BATCH\nPUBLISH c x\nHGET text f\nEXEC\n"
                               "WATCH text\nSET text w\nMULTI\nPUBLISH c x\nEXEC\n"
                               "MULTI\nPUBLISH c 1\nINCR text\nEXEC\n"
                               "PUBLISH c 2\n"));
    DIALOGUE_HEAR(subscriber, "*" MESSAGE("1") "*" MESSAGE("2"));
}

TEST(a_message_behind_a_write_that_cannot_be_logged_fails_with_it)
{
    struct test_server *server = test_server_start(ARGS("--notify-keyspace-events", "KEA"));
    struct wire *subscriber = subscribe(server, "2");
    wire_call(subscriber, ARGS("PSUBSCRIBE", "__key*"));
    struct test_client *client = client_connect(server);
    const rlim_t usual = footprint_limit(server, RLIMIT_FSIZE, 1);
    client_queue(client, "SET k v");
    client_queue(client, "PUBLISH c x");
    client_check_error(__FILE__, __LINE__, client, client_read(client), "MISCONF");
    client_check_error(__FILE__, __LINE__, client, client_read(client), "MISCONF");
    footprint_limit(server, RLIMIT_FSIZE, usual);

    client_queue(client, "DEL missing");
    client_queue(client, "PUBLISH c 1");
    client_read(client);
    DIALOGUE_HEAR(subscriber, "*" MESSAGE("1"));
}

enum {
    PUBLISHERS = 4,
    MESSAGES = 600, /* of each */
};

/* By every way there is: alone, behind a write, and in a transaction with or without one. */
static void publish_counts(struct member *member)
{
    struct test_client *client = member->client;
    int due = 0;
    for (int i = 0; i < MESSAGES; i++) {
        const bool in_transaction = rng_one_in(&member->rng, 3);
        const bool writes = rng_one_in(&member->rng, 3);
        if (in_transaction) {
            client_queue(client, "MULTI");
        }
        if (writes) {
            client_queue(client, "SET %d %d", member->number, i);
        }
        client_queue(client, "PUBLISH %d %s%d", member->number, writes ? "+" : "", i);
        if (in_transaction) {
            client_queue(client, "EXEC");
        }
        due += 1 + writes + 2 * in_transaction;
        if (rng_one_in(&member->rng, 8) || i == MESSAGES - 1) {
            for (; due > 0; due--) {
                ck_assert_int_ne(client_read(client)->type, REDIS_REPLY_ERROR);
            }
        }
    }
}

TEST(messages_keep_each_publishers_order_and_never_come_before_their_write)
{
    struct test_server *server = test_server_start(ARGS(FOUR_LOOPS));
    struct test_client *reader = client_connect(server);
    struct test_client *subscriber = client_connect(server);
    EXPECT(subscriber, "[psubscribe, ?, 1]", "PSUBSCRIBE ?");
    struct crowd *crowd = crowd_start(server, PUBLISHERS, publish_counts, NULL);
    long next[PUBLISHERS] = {0};
    for (int i = 0; i < PUBLISHERS * MESSAGES; i++) {
        const redisReply *message = client_read(subscriber);
        const char *publisher = message->element[2]->str;
        const long count = strtol(message->element[3]->str, NULL, 10);
        ck_assert_int_eq(count, next[publisher[0] - '0']++);
        if (message->element[3]->str[0] == '+') {
            ck_assert_int_ge(client_integer(reader, "EXISTS %s", publisher), 1);
            ck_assert_int_ge(strtol(client_call(reader, "GET %s", publisher)->str, NULL, 10),
                             count);
        }
    }
    crowd_finish(crowd);
}

static void publish_until_dismissed(struct member *member)
{
    for (int i = 0; !member->crowd->dismissed; i++) {
        client_integer(member->client, "PUBLISH c %d", i);
    }
}

TEST(a_subscriber_that_writes_waits_and_reads_at_length_misses_no_message)
{
    struct test_server *server = test_server_start(ARGS(FOUR_LOOPS));
    numbered_keys_set(client_connect(server), 0, 3000, "v");
    struct wire *wire = subscribe(server, "3");
    struct buffer keys = {0};
    ck_assert(buffer_assign(&keys, wire_call(wire, ARGS("KEYS", "key:*"))));

    struct crowd *crowd = crowd_start(server, 1, publish_until_dismissed, NULL);
    const struct bytes replies[] = {LITERAL("+OK\r\n"), buffer_bytes(&keys), LITERAL("+OK\r\n")};
    int messages = 0;
    for (int round = 0; round < 10 || messages < 100; round++) {
        dialogue_say(wire, LITERAL("SET k v\nKEYS key:*\nFSYNC\n"));
        for (size_t i = 0; i < TEST_COUNT(replies);) {
            const struct bytes reply = wire_read_reply(wire);
            if (reply.data[0] != '>') {
                assert_bytes_equal(reply, replies[i++]);
                continue;
            }
            const char *end = test_format("\n%d\r\n", messages++);
            assert_bytes_equal(bytes_of(reply.data + reply.size - strlen(end), strlen(end)),
                               bytes_of_text(end));
        }
    }
    crowd_finish(crowd);
    buffer_free(&keys);
}

TEST(subscribers_can_come_and_go_under_a_stream_of_messages)
{
    struct test_server *server = test_server_start(ARGS(FOUR_LOOPS));
    struct crowd *crowd = crowd_start(server, 2, publish_until_dismissed, NULL);
    for (int i = 0; i < 60; i++) {
        struct wire *wire = subscribe(server, "2");
        wire_read_reply(wire);
        if (i % 2 == 0) {
            dialogue_say(wire, LITERAL("UNSUBSCRIBE\nECHO x\n"));
            while (bytes_has_prefix(wire_read_reply(wire), LITERAL("*3\r\n$7\r\nmessage"))) {
            }
            DIALOGUE_HEAR(wire, "$1\r\nx\r\n");
        }
        wire_close(wire);
    }
    crowd_finish(crowd);
    struct test_client *client = client_connect(server);
    WAIT_UNTIL(client_info(client, "pubsub_clients") == 0);
    EXPECT(client, "[]", "PUBSUB CHANNELS");
}

static const char *const LIMITS[] = {"pubsub 1mb 0 0", "pubsub 0 1mb 0"};

TEST_LOOP(a_subscriber_that_does_not_read_is_cut_off_and_the_others_are_not, TEST_COUNT(LIMITS))
{
    struct test_server *server =
        test_server_start(ARGS(FOUR_LOOPS, "--client-output-buffer-limit", LIMITS[_i]));
    subscribe(server, "2");
    struct wire *attentive = subscribe(server, "2");
    struct test_client *client = client_connect(server);
    const struct bytes payload = dialogue_repeat("x", 200000);
    for (int i = 0; i < 100; i++) {
        client_integer(client, "PUBLISH c %b", payload.data, payload.size);
        ck_assert_uint_gt(wire_read_reply(attentive).size, payload.size);
    }
    WAIT_UNTIL(client_info(client, "pubsub_clients") == 1);
    ck_assert_int_eq(client_info(client, "client_output_buffer_limit_disconnections"), 1);
    DIALOGUE(attentive, "PING\n", PONG);
}

TEST(messages_that_pass_the_limit_together_close_the_connection_without_a_gap)
{
    struct test_server *server =
        test_server_start(ARGS("--client-output-buffer-limit", "pubsub 1000 0 0"));
    struct wire *subscriber = subscribe(server, "2");
    struct test_client *client = client_connect(server);
    EXPECT(client, "1", "PUBLISH c %b", dialogue_repeat("x", 1000).data, (size_t)1000);
    client_integer(client, "PUBLISH c small");
    wire_expect_closed(subscriber);
}

TEST(a_subscriber_that_is_behind_can_still_unsubscribe)
{
    struct test_server *server =
        test_server_start(ARGS("--client-output-buffer-limit", "pubsub 0 0 0"));
    struct wire *subscriber = subscribe(server, "2");
    struct test_client *client = client_connect(server);
    const struct bytes payload = dialogue_repeat("x", 1000000);
    for (int i = 0; i < 20; i++) {
        EXPECT(client, "1", "PUBLISH c %b", payload.data, payload.size);
    }
    dialogue_say(subscriber, LITERAL("UNSUBSCRIBE\n"));
    WAIT_UNTIL(client_info(client, "pubsub_clients") == 0);
    for (int i = 0; i < 20; i++) {
        ck_assert_uint_gt(wire_read_reply(subscriber).size, payload.size);
    }
    DIALOGUE_HEAR(subscriber, "*3\r\n$11\r\nunsubscribe\r\n$1\r\nc\r\n:0\r\n");
}

TEST(a_subscriber_outlasts_the_idle_timeout)
{
    struct test_server *server = test_server_start(ARGS("--io-threads", "1"));
    struct wire *subscriber = subscribe(server, "2");
    struct wire *idle = wire_connect(server);
    WIRE_EXPECT(idle, "+OK\r\n", "CONFIG", "SET", "timeout", "1");
    wire_expect_closed(idle);
    DIALOGUE(subscriber, "PING\n", PONG);
}

TEST(subscribers_are_listed_counted_and_killed_as_a_type)
{
    struct test_server *server = test_server_start(ARGS(FOUR_LOOPS));
    struct wire *subscriber = subscribe(server, "2");
    dialogue_say(subscriber, LITERAL("PSUBSCRIBE a* b*\n"));
    struct test_client *client = client_connect(server);
    WAIT_UNTIL(dialogue_is_listed(client, "flags=P db=0 sub=1 psub=2 "));
    ck_assert_ptr_null(strstr(client_call(client, "CLIENT LIST TYPE normal")->str, "flags=P"));
    ck_assert_ptr_null(strstr(client_call(client, "CLIENT LIST TYPE pubsub")->str, "flags=N"));
    ck_assert_int_eq(client_info(client, "pubsub_clients"), 1);
    ck_assert_int_eq(client_info(client, "pubsub_channels"), 1);
    ck_assert_int_eq(client_info(client, "pubsub_patterns"), 2);
    EXPECT(client, "1", "CLIENT KILL TYPE pubsub SKIPME no");
    WAIT_UNTIL(client_info(client, "pubsub_patterns") == 0);
}

TEST(a_command_that_would_pass_a_limit_subscribes_to_nothing)
{
    struct test_server *server = test_server_start(NULL);
    struct test_client *client = client_connect(server);
    const uint8_t *name = dialogue_repeat("x", 66561).data;
    EXPECT_ERROR(client, "longer than 66560 bytes", "SUBSCRIBE a %b", name, (size_t)66561);
    EXPECT_ERROR(client, "longer than 66560 bytes", "PUBLISH %b m", name, (size_t)66561);
    EXPECT_ERROR(client, "longer than 4096 bytes", "PSUBSCRIBE a %b", name, (size_t)4097);

    const size_t counts[] = {256 * 1024 + 1, 513};
    const size_t sizes[] = {1, 65536};
    struct wire *wire = wire_connect(server);
    for (size_t i = 0; i < TEST_COUNT(counts); i++) {
        struct bytes *words = test_keep(calloc(counts[i] + 1, sizeof *words));
        for (size_t j = 0; j <= counts[i]; j++) {
            words[j] = j == 0 ? LITERAL("SUBSCRIBE") : bytes_of(name, sizes[i]);
        }
        wire_send_command(wire, words, counts[i] + 1);
        ck_assert(bytes_has_prefix(wire_read_reply(wire), LITERAL("-ERR a client can have no")));
    }
    ck_assert_int_eq(client_info(client, "pubsub_clients"), 0);
}
