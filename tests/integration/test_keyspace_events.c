/* The events of commands are compared with Redis's in the differential test. These are the rest. */
#include "tests/integration/crowd.h"
#include "tests/integration/dialogue.h"

/* Hears the events of database 0 by key. */
static struct test_client *listen_to(const struct test_server *server)
{
    struct test_client *listener = client_connect(server);
    client_call(listener, "PSUBSCRIBE __keyspace@0__:*");
    return listener;
}

/* As "KEY EVENT". */
static const char *next_event(struct test_client *listener)
{
    const redisReply *message = client_read(listener);
    return test_format("%s %s", strchr(message->element[2]->str, ':') + 1,
                       message->element[3]->str);
}

static void expect_event(struct test_client *listener, const char *expected)
{
    const char *event = next_event(listener);
    ck_assert_str_eq(event, expected);
}

TEST(a_key_that_nobody_reads_is_announced_when_it_expires)
{
    struct test_server *server = test_server_start(ARGS("--notify-keyspace-events", "Ex"));
    struct test_client *listener = client_connect(server);
    client_call(listener, "SUBSCRIBE __keyevent@3__:expired");
    struct test_client *client = client_connect(server);
    EXPECT(client, "OK", "SELECT 3");
    EXPECT(client, "OK", "SET k v PX 1");
    const char *message = client_text(listener, client_read(listener));
    ck_assert_str_eq(message, "[message, __keyevent@3__:expired, k]");
}

TEST(an_expiry_takes_its_place_among_the_writes_of_one_commit)
{
    struct test_server *server = test_server_start(ARGS("--notify-keyspace-events", "K$x"));
    struct test_client *listener = listen_to(server);
    dialogue_say(wire_connect(server), LITERAL("SET k old PXAT 1\nSET k new\nSET other v\n"));
    expect_event(listener, "k set");
    expect_event(listener, "k expired");
    expect_event(listener, "k set");
    expect_event(listener, "other set");
}

TEST(a_batch_that_is_rolled_back_announces_nothing)
{
    struct test_server *server = test_server_start(ARGS("--notify-keyspace-events", "KA"));
    struct test_client *listener = listen_to(server);
    dialogue_say(wire_connect(server), LITERAL("BATCH\nHSET h f v\nINCR h\nEXEC\nSET k v\n"));
    expect_event(listener, "k set");
}

TEST(a_change_of_the_classes_inside_a_transaction_holds_from_that_command_on)
{
    struct test_server *server = test_server_start(NULL);
    struct test_client *listener = listen_to(server);
    dialogue_say(wire_connect(server),
                 LITERAL("MULTI\nSET a v\nCONFIG SET notify-keyspace-events KA\nSET b v\n"
                         "CONFIG SET notify-keyspace-events ''\nSET c v\nEXEC\n"
                         "PUBLISH __keyspace@0__:the end\n"));
    expect_event(listener, "b set");
    expect_event(listener, "the end");
}

enum {
    KEYS = 8,
    WRITERS = 4,
    WRITES = 300, /* of each */
};

static void overfill(struct member *member)
{
    const struct bytes value = *(const struct bytes *)member->crowd->context;
    for (int i = 0; i < WRITES; i++) {
        client_queue(member->client, "SET %d %b", (int)rng_below(&member->rng, KEYS), value.data,
                     value.size);
    }
    for (int i = 0; i < WRITES; i++) {
        ck_assert_int_eq(client_read(member->client)->type, REDIS_REPLY_STATUS);
    }
}

TEST(replaying_sets_and_evictions_in_the_order_heard_gives_the_keys_that_exist)
{
    struct test_server *server = test_server_start(
        ARGS(FOUR_LOOPS, "--notify-keyspace-events", "KA", "--maxmemory-policy", "allkeys-random"));
    struct test_client *client = client_connect(server);
    struct test_client *listener = listen_to(server);
    struct bytes value = dialogue_repeat("x", 2000);
    EXPECT(client, "OK", "SET 0 v");
    EXPECT(client, "OK", "CONFIG SET maxmemory %lld", client_info(client, "used_memory") + 8000);
    crowd_finish(crowd_start(server, WRITERS, overfill, &value));
    EXPECT(client, "OK", "CONFIG SET maxmemory 0");
    EXPECT(client, "OK", "SET end v");

    bool exists[KEYS] = {0};
    long long evictions = 0;
    for (const char *event = next_event(listener); event[0] != 'e'; event = next_event(listener)) {
        const bool is_eviction = strcmp(event + 2, "evicted") == 0;
        ck_assert(!is_eviction || exists[event[0] - '0']);
        exists[event[0] - '0'] = !is_eviction;
        evictions += is_eviction;
    }
    ck_assert_int_gt(evictions, KEYS);
    ck_assert_int_eq(evictions, client_info(client, "evicted_keys"));
    for (int key = 0; key < KEYS; key++) {
        ck_assert_int_eq(client_integer(client, "EXISTS %d", key), exists[key]);
    }
}

TEST(the_channel_of_the_longest_key_can_be_subscribed_to)
{
    struct test_server *server =
        test_server_start(ARGS("--notify-keyspace-events", "KA", "--max-key-size", "64kb"));
    const struct bytes key = dialogue_repeat("k", 65536);
    struct test_client *listener = client_connect(server);
    client_call(listener, "SUBSCRIBE __keyspace@0__:%b", key.data, key.size);
    EXPECT(client_connect(server), "OK", "SET %b v", key.data, key.size);
    const redisReply *message = client_read(listener);
    ck_assert_str_eq(message->element[2]->str, "set");
}

TEST(classes_of_event_that_are_never_sent_are_refused)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    EXPECT(client, "OK", "CONFIG SET notify-keyspace-events Egx");
    EXPECT_ERROR(client, "key misses", "CONFIG SET notify-keyspace-events KEm");
    EXPECT_ERROR(client, "new keys", "CONFIG SET notify-keyspace-events KEn");
    EXPECT(client, "[notify-keyspace-events, gxE]", "CONFIG GET notify-keyspace-events");
}
