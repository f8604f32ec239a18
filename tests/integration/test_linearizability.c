#include <inttypes.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "tests/integration/crowd.h"
#include "tests/integration/history.h"

#define AT(from, to, what, ...)                                               \
    {                                                                         \
        .began = (from), .ended = (to), .kind = OPERATION_##what, __VA_ARGS__ \
    }

static struct example {
    const char *name;
    bool linearizable;
    struct operation clients[3][2]; /* an operation that ends at 0 is not there */
} examples[] = {
    {"a read during a write sees the old value",
     true,
     {{AT(1, 4, SET, .value = 5)}, {AT(2, 3, GET, .replies = {ABSENT})}}},
    {"a read during a write sees the new value",
     true,
     {{AT(1, 4, SET, .value = 5)}, {AT(2, 3, GET, .replies = {5})}}},
    {"the write that began first takes effect last",
     true,
     {{AT(1, 4, SET, .value = 5)}, {AT(2, 3, SET, .value = 6)}, {AT(5, 6, GET, .replies = {5})}}},
    {"a stale read", false, {{AT(1, 2, SET, .value = 5)}, {AT(3, 4, GET, .replies = {ABSENT})}}},
    {"a read from the future",
     false,
     {{AT(3, 4, SET, .value = 5)}, {AT(1, 2, GET, .replies = {5})}}},
    {"a write that appears and disappears",
     false,
     {{AT(1, 9, SET, .value = 5)},
      {AT(2, 3, GET, .replies = {5})},
      {AT(4, 5, GET, .replies = {ABSENT})}}},
    {"a lost increment",
     false,
     {{AT(1, 3, INCR, .replies = {1})}, {AT(2, 4, INCR, .replies = {1})}}},
    {"half an MSET",
     false,
     {{AT(1, 4, MSET, .value = 5)}, {AT(2, 3, MGET, .replies = {5, ABSENT})}}},
    {"a pipeline out of order",
     false,
     {{AT(1, 2, SET, .value = 5), AT(1, 3, GET, .replies = {ABSENT})}}},
    {"two winners of one CAS",
     false,
     {{AT(1, 2, SET, .value = 5)},
      {AT(3, 5, CAS, .old = 5, .value = 6, .replies = {1})},
      {AT(4, 6, CAS, .old = 5, .value = 7, .replies = {1})}}},
};

TEST(the_checker_accepts_good_histories_and_rejects_bad_ones)
{
    for (struct example *example = examples; example < examples + TEST_COUNT(examples); example++) {
        struct history history = {0};
        for (size_t client = 0; client < 3; client++) {
            struct operation *operations = example->clients[client];
            history.operations[client] = operations;
            history.counts[client] = (operations[0].ended != 0) + (operations[1].ended != 0);
        }
        ck_assert_msg(history_is_linearizable(&history) == example->linearizable, "%s",
                      example->name);
    }
}

enum {
    CLIENTS = 6,
    OPERATIONS = 400, /* for each client */
};

/* Orders events across threads exactly, as no clock does. */
static _Atomic int64_t ticks;

static void queue_operation(struct test_client *client, const struct operation *operation)
{
    const int key = operation->key;
    const int64_t value = operation->value;
    static const char *const formats[OPERATION_KINDS] = {
        [OPERATION_GET] = "GET %d",
        [OPERATION_SET] = "SET %d %" PRId64,
        [OPERATION_SWAP] = "SET %d %" PRId64 " GET",
        [OPERATION_INCR] = "INCR %d",
        [OPERATION_DEL] = "DEL %d",
        [OPERATION_MGET] = "MGET 0 1",
    };
    if (operation->kind == OPERATION_CAS) {
        client_queue(client, "CAS %d %" PRId64 " %" PRId64, key, operation->old, value);
    } else if (operation->kind == OPERATION_MSET) {
        client_queue(client, "MSET 0 %" PRId64 " 1 %" PRId64, value, value);
    } else {
        client_queue(client, formats[operation->kind], key, value);
    }
}

static int64_t number_in(const redisReply *reply)
{
    ck_assert_msg(reply->type != REDIS_REPLY_ERROR, "%s", reply->str);
    if (reply->type == REDIS_REPLY_STRING) {
        return atoll(reply->str);
    }
    return reply->type == REDIS_REPLY_INTEGER ? reply->integer : ABSENT;
}

static void read_replies(struct test_client *client, struct operation *operation)
{
    const redisReply *reply = client_read(client);
    operation->ended = ++ticks;
    operation->replies[0] = number_in(reply);
    for (size_t i = 0; i < reply->elements && i < HISTORY_KEYS; i++) {
        operation->replies[i] = number_in(reply->element[i]);
    }
}

static void record_operations(struct member *member)
{
    struct history *history = member->crowd->context;
    struct operation *operations = test_keep(calloc(OPERATIONS, sizeof *operations));
    struct rng *rng = &member->rng;
    int64_t last_seen = ABSENT;
    for (size_t first = 0, end = 0; first < OPERATIONS; first = end) {
        const size_t depth = rng_one_in(rng, 3) ? 3 : 1;
        for (; end < first + depth && end < OPERATIONS; end++) {
            /* Reads are favoured: they are what bypasses the writer. Values never repeat. */
            operations[end] = (struct operation){
                .began = ++ticks,
                .kind = rng_one_in(rng, 3) ? OPERATION_GET : rng_below(rng, OPERATION_KINDS),
                .key = (int)rng_below(rng, HISTORY_KEYS),
                .value = (int64_t)(end * CLIENTS + (size_t)member->number + 1) * 10000,
                .old = last_seen,
            };
            queue_operation(member->client, &operations[end]);
        }
        for (size_t i = first; i < end; i++) {
            read_replies(member->client, &operations[i]);
            last_seen =
                operations[i].replies[0] > 1 ? operations[i].replies[0] : operations[i].value;
        }
    }
    history->operations[member->number] = operations;
    history->counts[member->number] = OPERATIONS;
}

static struct history record_history(const struct test_server *server)
{
    struct history history = {0};
    client_integer(client_connect(server), "DEL 0 1");
    crowd_finish(crowd_start(server, CLIENTS, record_operations, &history));
    return history;
}

TEST(a_history_from_many_connections_is_linearizable_until_one_read_is_made_stale)
{
    const struct history history = record_history(test_server_start(ARGS(FOUR_LOOPS)));
    ck_assert(history_is_linearizable(&history));

    /* A late read now returns what its own connection wrote early on, and has since replaced. */
    struct operation *early = history.operations[0];
    while (early->kind != OPERATION_MSET) {
        early++;
    }
    struct operation *late = history.operations[0] + OPERATIONS - 1;
    while (late->kind != OPERATION_GET) {
        late--;
    }
    late->replies[0] = early->value;
    ck_assert(!history_is_linearizable(&history));
}

SLOW_TEST_LOOP(histories_stay_linearizable_through_constant_compactions, 2)
{
    struct test_server *server = test_server_start(ARGS(
        FOUR_LOOPS, "--wal-max-size", "4kb", "--appendfsync", _i == 0 ? "everysec" : "always"));
    for (int round = 0; round < 40; round++) {
        const struct history history = record_history(server);
        ck_assert_msg(history_is_linearizable(&history), "round %d", round);
    }
}
