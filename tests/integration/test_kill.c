/* Ending the server under load.
 *
 * Each writer numbers its writes. Write n sets, in one MSET, the writer's `latest` key and slot
 * n % SLOTS to n. So `latest` alone says what every slot must hold, and a lost write, a hole or
 * half an MSET all show. */
#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>

#include "tests/integration/crowd.h"
#include "tests/integration/footprint.h"

enum {
    WRITERS = 4,
    SLOTS = 200,
};

struct ledger {
    _Atomic long long acknowledged[WRITERS];
    long long sent[WRITERS];
    bool may_be_refused; /* a server that is shutting down may say no */
};

static void write_until_cut_off(struct member *member)
{
    struct ledger *ledger = member->crowd->context;
    const int writer = member->number;
    long long *sent = &ledger->sent[writer];
    for (;;) {
        for (uint64_t depth = rng_between(&member->rng, 1, 16); depth > 0; depth--) {
            ++*sent;
            client_queue(member->client, "MSET latest:%d %lld slot:%d:%lld %0100lld", writer, *sent,
                         writer, *sent % SLOTS, *sent);
        }
        while (ledger->acknowledged[writer] < *sent) {
            const redisReply *reply = client_try_read(member->client);
            if (reply == NULL || (reply->type == REDIS_REPLY_ERROR && ledger->may_be_refused)) {
                return;
            }
            ck_assert_str_eq(reply->str, "OK");
            ledger->acknowledged[writer]++;
        }
    }
}

static struct crowd *start_writers(struct test_server *server, struct ledger *ledger,
                                   long long writes)
{
    long long goals[WRITERS];
    for (int writer = 0; writer < WRITERS; writer++) {
        goals[writer] = ledger->acknowledged[writer] + writes;
    }
    struct crowd *crowd = crowd_start(server, WRITERS, write_until_cut_off, ledger);
    for (int writer = 0; writer < WRITERS; writer++) {
        WAIT_UNTIL(ledger->acknowledged[writer] >= goals[writer]);
    }
    return crowd;
}

static long long number_in(const redisReply *reply)
{
    ck_assert(reply->type == REDIS_REPLY_STRING || reply->type == REDIS_REPLY_NIL);
    return reply->type == REDIS_REPLY_NIL ? 0 : atoll(reply->str);
}

/* Starts the server again, checks what it holds, and readies the ledger to go on from there. */
static void recover_and_audit(struct test_server *server, struct ledger *ledger)
{
    test_server_launch(server);
    struct test_client *client = client_connect(server);
    for (int writer = 0; writer < WRITERS; writer++) {
        const long long latest = number_in(client_call(client, "GET latest:%d", writer));
        ck_assert_int_ge(latest, ledger->acknowledged[writer]);
        ck_assert_int_le(latest, ledger->sent[writer]);
        for (long long n = latest; n > latest - SLOTS; n--) {
            client_queue(client, "GET slot:%d:%lld", writer, (n + SLOTS) % SLOTS);
        }
        for (long long n = latest; n > latest - SLOTS; n--) {
            ck_assert_int_eq(number_in(client_read(client)), n > 0 ? n : 0);
        }
        ledger->acknowledged[writer] = ledger->sent[writer] = latest;
    }
}

static void kill_repeatedly(const char *sync_mode, const char *wal_max_size, int kills)
{
    struct test_server *server = test_server_start(
        ARGS(FOUR_LOOPS, "--appendfsync", sync_mode, "--wal-max-size", wal_max_size));
    struct ledger ledger = {0};
    struct rng rng = rng_for_test();
    for (int round = 0; round < kills; round++) {
        struct crowd *writers =
            start_writers(server, &ledger, (long long)rng_between(&rng, 1, 400));
        test_server_kill(server);
        crowd_finish(writers);
        recover_and_audit(server, &ledger);
    }
}

static const char *const SYNC_MODES[] = {"everysec", "always", "no"};

TEST_LOOP(kill_9_under_load_loses_no_acknowledged_write, TEST_COUNT(SYNC_MODES))
{
    kill_repeatedly(SYNC_MODES[_i], "64mb", 3);
}

SLOW_TEST_LOOP(kill_9_between_constant_compactions_loses_nothing, TEST_COUNT(SYNC_MODES))
{
    kill_repeatedly(SYNC_MODES[_i], "16kb", 60);
}

static void compact_until_cut_off(struct member *member)
{
    const redisReply *reply = NULL;
    do {
        client_queue(member->client, "COMPACT");
        reply = client_try_read(member->client);
        ck_assert_msg(reply == NULL || reply->type != REDIS_REPLY_ERROR || member->crowd->dismissed,
                      "%s", reply->str);
    } while (reply != NULL && !member->crowd->dismissed);
}

/* True if the server now stands frozen with a snapshot half written. */
static bool freeze_in_mid_snapshot(const struct test_server *server)
{
    const char *unfinished = test_format("%s/snapshots/*.tmp", server->dir);
    if (footprint_count_paths(unfinished) == 0) {
        return false;
    }
    ck_assert_int_eq(kill(server->pid, SIGSTOP), 0);
    ck_assert_int_eq(waitpid(server->pid, NULL, WUNTRACED), server->pid);
    if (footprint_count_paths(unfinished) > 0) {
        return true;
    }
    ck_assert_int_eq(kill(server->pid, SIGCONT), 0);
    return false;
}

static void end_in_mid_compaction(int signal, int expected_status)
{
    struct test_server *server = test_server_start(ARGS(FOUR_LOOPS));
    const struct bytes ballast = footprint_noise(2 * MB, 1); /* makes a snapshot take a while */
    EXPECT(client_connect(server), "OK", "SET ballast %b", ballast.data, ballast.size);
    struct ledger ledger = {.may_be_refused = signal != SIGKILL};
    for (int round = 0; round < 3; round++) {
        struct crowd *writers = start_writers(server, &ledger, SLOTS);
        struct crowd *compactor = crowd_start(server, 1, compact_until_cut_off, NULL);
        WAIT_UNTIL(freeze_in_mid_snapshot(server));
        compactor->dismissed = true;
        ck_assert_int_eq(kill(server->pid, signal), 0);
        ck_assert_int_eq(kill(server->pid, SIGCONT), 0);
        ck_assert_int_eq(test_server_wait(server), expected_status);
        crowd_finish(writers);
        crowd_finish(compactor);
        recover_and_audit(server, &ledger);
    }
    struct test_client *client = client_connect(server);
    const redisReply *reply = client_call(client, "GET ballast");
    assert_bytes_equal(bytes_of(reply->str, reply->len), ballast);
    EXPECT(client, "OK", "COMPACT");
    ck_assert_uint_eq(footprint_count_paths(test_format("%s/*/*.tmp", server->dir)), 0);
}

TEST(kill_9_in_mid_compaction_loses_no_acknowledged_write)
{
    end_in_mid_compaction(SIGKILL, 128 + SIGKILL);
}

TEST(sigterm_in_mid_compaction_exits_0_and_loses_no_acknowledged_write)
{
    end_in_mid_compaction(SIGTERM, 0);
}

TEST_LOOP(sigterm_and_sigint_under_load_exit_0_and_lose_no_acknowledged_write, 2)
{
    struct test_server *server = test_server_start(ARGS(FOUR_LOOPS));
    struct ledger ledger = {.may_be_refused = true};
    struct crowd *writers = start_writers(server, &ledger, SLOTS);
    ck_assert_int_eq(kill(server->pid, _i == 0 ? SIGTERM : SIGINT), 0);
    ck_assert_int_eq(test_server_wait(server), 0);
    crowd_finish(writers);
    recover_and_audit(server, &ledger);
}
