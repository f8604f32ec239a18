/* What the server tidies up without being asked. */
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "tests/integration/crowd.h"
#include "tests/integration/footprint.h"
#include "tests/support/scratch.h"
#include "tests/support/wire.h"

TEST(disk_use_stays_bounded_under_endless_overwrites)
{
    struct test_server *server =
        test_server_start(ARGS(FOUR_LOOPS, "--wal-max-size", "256kb", "--wal-preallocate", "64kb"));
    struct test_client *client = client_connect(server);
    const struct bytes value = footprint_noise(2 * KB, 1);
    for (int round = 0; round < 12; round++) { /* each writes 500 KB, of which 100 KB stay live */
        for (int i = 0; i < 250; i++) {
            client_queue(client, "SET %d %d:%b", i % 50, round, value.data, value.size);
        }
        for (int i = 0; i < 250; i++) {
            ck_assert_str_eq(client_read(client)->str, "OK");
        }
        /* Writes can outrun any compaction for a while, so let it catch up. */
        WAIT_UNTIL(client_info(client, "aof_current_size") < 400 * KB);
        ck_assert_uint_lt(scratch_size(server->dir), 2 * MB);
    }
    test_server_restart(server);
    client = client_connect(server);
    EXPECT(client, "50", "DBSIZE");
    EXPECT(client, "11:", "GETRANGE 49 0 2");
}

TEST(expired_keys_are_freed_without_being_read)
{
    struct test_server *server = test_server_start(ARGS(FOUR_LOOPS));
    struct test_client *client = client_connect(server);
    for (int key = 0; key < 3000; key++) {
        client_queue(client, "SET brief:%d value PX %d", key, 1 + key % 100);
        client_queue(client, "SET lasting:%d value EX 100000", key);
    }
    for (int i = 0; i < 6000; i++) {
        ck_assert_str_eq(client_read(client)->str, "OK");
    }
    WAIT_UNTIL(client_info(client, "expired_keys") == 3000);
    EXPECT(client, "3000", "DBSIZE");
    test_server_kill(server);
    test_server_launch(server);
    EXPECT(client_connect(server), "[(nil), value]", "MGET brief:99 lasting:99");
}

enum {
    CHURN_KEYS = 50000,
    CHURN_DEPTH = 32,
};

static void queue_random_command(struct member *member, struct bytes noise)
{
    struct test_client *client = member->client;
    struct rng *rng = &member->rng;
    const int key = (int)rng_below(rng, CHURN_KEYS);
    const size_t size = rng_below(rng, rng_one_in(rng, 200) ? noise.size : 400);
    const uint64_t choice = rng_below(rng, 1000);
    if (choice < 350) {
        client_queue(client, "SET key:%d %b", key, noise.data, size);
    } else if (choice < 450) { /* names that never come again */
        client_queue(client, "SET brief:%" PRIu64 " %b PX %d", rng_next(rng), noise.data, size,
                     1 + key % 500);
    } else if (choice < 550) {
        client_queue(client, "DEL key:%d", key);
    } else if (choice < 600) {
        client_queue(client, "APPEND key:%d %b", key, noise.data, size);
    } else if (choice < 650) {
        client_queue(client, "PEXPIRE key:%d %d", key, 1 + key % 2000);
    } else if (choice < 651) { /* never continued */
        client_queue(client, "SCAN 0 COUNT 5");
    } else {
        client_queue(client, "GET key:%d", key);
    }
}

static void churn(struct member *member)
{
    const struct bytes noise = footprint_noise(32 * KB, 1);
    while (!member->crowd->dismissed) {
        for (int i = 0; i < CHURN_DEPTH; i++) {
            queue_random_command(member, noise);
        }
        for (int i = 0; i < CHURN_DEPTH; i++) {
            const redisReply *reply = client_read(member->client);
            ck_assert_msg(reply->type != REDIS_REPLY_ERROR, "%s", reply->str);
        }
        if (rng_one_in(&member->rng, 100)) {
            const int visitor = wire_dial(member->crowd->server->port);
            ck_assert_int_gt(dprintf(visitor, "SET visitor 1\r\nGET visi"), 0);
            close(visitor);
        }
    }
}

struct peaks {
    uint64_t resident_bytes;
    uint64_t disk_bytes;
};

static struct peaks watch(const struct test_server *server, int64_t duration_ms)
{
    struct peaks peaks = {0};
    for (const int64_t end_ms = test_now_ms() + duration_ms; test_now_ms() < end_ms;) {
        const uint64_t resident = footprint_resident_bytes(server);
        const uint64_t disk = scratch_size(server->dir);
        peaks.resident_bytes = resident > peaks.resident_bytes ? resident : peaks.resident_bytes;
        peaks.disk_bytes = disk > peaks.disk_bytes ? disk : peaks.disk_bytes;
        test_pause_ms(100);
    }
    return peaks;
}

SOAK_TEST(memory_and_disk_use_stay_flat_under_churn)
{
    const int64_t third_ms = (int64_t)test_setting("SOAK_SECONDS", 600) * 1000 / 3;
    struct test_server *server = test_server_start(ARGS(FOUR_LOOPS));
    struct crowd *crowd = crowd_start(server, 4, churn, NULL);
    const struct peaks early = watch(server, third_ms);
    watch(server, third_ms);
    const struct peaks late = watch(server, third_ms);
    crowd_finish(crowd);

    struct test_client *client = client_connect(server);
    printf("note: %lld commands; peaks of the first and last third: %" PRIu64 " and %" PRIu64
           " MB resident, %" PRIu64 " and %" PRIu64 " MB on disk\n",
           client_info(client, "total_commands_processed"), early.resident_bytes / MB,
           late.resident_bytes / MB, early.disk_bytes / MB, late.disk_bytes / MB);
    ck_assert_uint_le(late.resident_bytes, early.resident_bytes * 5 / 4);
    ck_assert_uint_le(late.disk_bytes, early.disk_bytes * 3 / 2);
    WAIT_UNTIL(client_info(client, "connected_clients") == crowd->size + 1);
}
