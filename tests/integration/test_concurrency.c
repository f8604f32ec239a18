/* What connections on different reader loops see of each other. */
#include <stdio.h>
#include <stdlib.h>

#include "tests/integration/crowd.h"

enum {
    CLIENTS = 8
};

static long long read_number(struct test_client *client)
{
    const redisReply *reply = client_read(client);
    ck_assert_msg(reply->type == REDIS_REPLY_INTEGER || reply->type == REDIS_REPLY_STRING,
                  "expected a number, got %s", client_text(client, reply));
    return reply->type == REDIS_REPLY_INTEGER ? reply->integer : atoll(reply->str);
}

static void mix_reads_and_writes(struct member *member)
{
    struct test_client *client = member->client;
    long long value = 0;
    EXPECT(client, "OK", "SET own:%d 0", member->number);
    for (int round = 0; round < 150; round++) {
        long long expected[64];
        const size_t depth = rng_between(&member->rng, 1, TEST_COUNT(expected));
        for (size_t i = 0; i < depth; i++) {
            if (rng_one_in(&member->rng, 6)) {
                client_queue(client, "SET own:%d %lld GET", member->number, value + 1000);
                expected[i] = value;
                value += 1000;
            } else if (rng_one_in(&member->rng, 5)) {
                client_queue(client, "INCR own:%d", member->number);
                expected[i] = ++value;
            } else {
                client_queue(client, "GET own:%d", member->number);
                expected[i] = value;
            }
        }
        for (size_t i = 0; i < depth; i++) {
            ck_assert_int_eq(read_number(client), expected[i]);
        }
    }
}

TEST(each_connection_reads_its_own_writes_in_a_mixed_pipeline)
{
    crowd_finish(
        crowd_start(test_server_start(ARGS(FOUR_LOOPS)), CLIENTS, mix_reads_and_writes, NULL));
}

TEST(a_write_acknowledged_on_one_connection_is_visible_on_all)
{
    struct test_server *server = test_server_start(ARGS(FOUR_LOOPS));
    struct test_client *clients[4];
    for (size_t i = 0; i < 4; i++) {
        clients[i] = client_connect(server);
    }
    for (int round = 0; round < 600; round++) {
        const bool deletes = round % 3 == 2;
        if (deletes) {
            EXPECT(clients[round % 4], "1", "DEL shared");
        } else {
            EXPECT(clients[round % 4], "OK", "SET shared %d", round);
        }
        for (int other = 1; other < 4; other++) {
            EXPECT(clients[(round + other) % 4], deletes ? "(nil)" : test_format("%d", round),
                   "GET shared");
        }
    }
}

/* Until dismissed, sets four keys to one value, or deletes them all. */
static void write_all_four(struct member *member)
{
    for (int n = member->number * 100000000; !member->crowd->dismissed; n++) {
        client_queue(member->client, "MSET a %d b %d c %d d %d", n, n, n, n);
        client_queue(member->client, rng_one_in(&member->rng, 4) ? "DEL d c b a" : "PING");
        for (int i = 0; i < 2; i++) {
            ck_assert_int_ne(client_read(member->client)->type, REDIS_REPLY_ERROR);
        }
    }
}

static void transact_all_four(struct member *member)
{
    for (int n = member->number * 100000000; !member->crowd->dismissed; n++) {
        client_queue(member->client, "MULTI");
        for (const char *key = "abcd"; *key != '\0'; key++) {
            client_queue(member->client, "SET %b %d", key, (size_t)1, n);
        }
        for (int i = 0; i < 5; i++) {
            ck_assert_int_eq(client_read(member->client)->type, REDIS_REPLY_STATUS);
        }
        EXPECT(member->client, "[OK, OK, OK, OK]", "EXEC");
    }
}

/* Reads until it has seen the keys change many times, which shows that it raced the writers. */
static void read_all_four(struct member *member)
{
    struct test_client *client = member->client;
    long long last = -1;
    for (int changes = 0; changes < 400;) {
        for (int i = 0; i < 8; i++) {
            client_queue(client, "MGET a b c d");
        }
        for (int i = 0; i < 8; i++) {
            const redisReply *reply = client_read(client);
            ck_assert_uint_eq(reply->elements, 4);
            long long values[4];
            for (size_t k = 0; k < 4; k++) {
                values[k] = reply->element[k]->str != NULL ? atoll(reply->element[k]->str) : -1;
                ck_assert_msg(values[k] == values[0], "half a write: %s",
                              client_text(client, reply));
            }
            changes += values[0] != last;
            last = values[0];
        }
    }
}

static void race_readers_against(void (*write)(struct member *member))
{
    struct test_server *server = test_server_start(ARGS(FOUR_LOOPS));
    struct crowd *writers = crowd_start(server, 3, write, NULL);
    crowd_finish(crowd_start(server, 4, read_all_four, NULL));
    crowd_finish(writers);
}

TEST(mget_never_sees_half_an_mset_or_half_a_del)
{
    race_readers_against(write_all_four);
}

TEST(mget_never_sees_half_a_transaction)
{
    race_readers_against(transact_all_four);
}

enum {
    INCREMENTS = 2000
};

static void increment(struct member *member)
{
    _Atomic bool *handed_out = member->crowd->context;
    for (int done = 0; done < INCREMENTS; done += 10) {
        for (int i = 0; i < 10; i++) {
            client_queue(member->client, "INCR counter");
        }
        for (int i = 0; i < 10; i++) {
            const long long value = read_number(member->client);
            ck_assert(value >= 1 && value <= CLIENTS * INCREMENTS);
            ck_assert_msg(!handed_out[value - 1], "two INCRs replied %lld", value);
            handed_out[value - 1] = true;
        }
    }
}

TEST(concurrent_increments_add_up_and_each_gets_a_number_of_its_own)
{
    static _Atomic bool handed_out[CLIENTS * INCREMENTS];
    struct test_server *server = test_server_start(ARGS(FOUR_LOOPS));
    crowd_finish(crowd_start(server, CLIENTS, increment, (void *)handed_out));
    EXPECT(client_connect(server), test_format("%d", CLIENTS * INCREMENTS), "GET counter");
}

static void increment_optimistically(struct member *member)
{
    struct test_client *client = member->client;
    for (int done = 0; done < 50;) {
        EXPECT(client, "OK", "WATCH counter");
        client_queue(client, "GET counter");
        const long long value = read_number(client);
        EXPECT(client, "OK", "MULTI");
        EXPECT(client, "QUEUED", "SET counter %lld", value + 1);
        done += client_call(client, "EXEC")->type == REDIS_REPLY_ARRAY;
    }
}

TEST(watch_lets_no_update_be_lost)
{
    struct test_server *server = test_server_start(ARGS(FOUR_LOOPS));
    struct test_client *client = client_connect(server);
    EXPECT(client, "OK", "SET counter 0");
    crowd_finish(crowd_start(server, 4, increment_optimistically, NULL));
    EXPECT(client, "200", "GET counter");
}

enum {
    TOKENS = 50
};

/* Each token is one key, which keeps moving to a new place in the order. */
static void move_tokens(struct member *member)
{
    int *places = member->crowd->context;
    while (!member->crowd->dismissed) {
        const int token = (int)rng_below(&member->rng, TOKENS);
        const int place = (int)rng_below(&member->rng, 1000000);
        EXPECT(member->client, "OK", "RENAME %d:%d %d:%d", places[token], token, place, token);
        places[token] = place;
    }
}

static void count_tokens(struct member *member)
{
    for (int round = 0; round < 60; round++) {
        size_t found = 0;
        char cursor[24] = "0";
        do {
            const redisReply *reply = client_call(member->client, "SCAN %s COUNT 7", cursor);
            ck_assert_msg(reply->elements == 2, "%s", client_text(member->client, reply));
            snprintf(cursor, sizeof cursor, "%s", reply->element[0]->str);
            found += reply->element[1]->elements;
        } while (strcmp(cursor, "0") != 0);
        ck_assert_uint_eq(found, TOKENS);
        ck_assert_uint_eq(client_call(member->client, "KEYS *")->elements, TOKENS);
    }
}

TEST(a_scan_sees_one_moment_while_keys_move_around_it)
{
    struct test_server *server = test_server_start(ARGS(FOUR_LOOPS));
    struct test_client *client = client_connect(server);
    int places[TOKENS] = {0};
    for (int token = 0; token < TOKENS; token++) {
        EXPECT(client, "OK", "SET 0:%d token", token);
    }
    struct crowd *mover = crowd_start(server, 1, move_tokens, places);
    crowd_finish(crowd_start(server, 3, count_tokens, NULL));
    crowd_finish(mover);
}
