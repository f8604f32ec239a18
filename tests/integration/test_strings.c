/* What the differential test cannot ask Redis about: commands that it lacks, limits, and cost. */
#include "tests/support/client.h"
#include "tests/support/scratch.h"

TEST(set_ifeq_stores_only_over_the_value_given)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    EXPECT(client, "(nil)", "SET k new IFEQ %s", "");
    EXPECT(client, "OK", "SET k old PXAT 70000000000000");
    EXPECT(client, "(nil)", "SET k new IFEQ ol");
    EXPECT(client, "old", "SET k new IFEQ other GET");
    EXPECT(client, "OK", "SET k new KEEPTTL ifeq old");
    EXPECT(client, "70000000000000", "PEXPIRETIME k");
    EXPECT(client, "new", "SET k newer IFEQ new GET");
    EXPECT(client, "-1", "TTL k");
    EXPECT_ERROR(client, "syntax error", "SET k v IFEQ");
    EXPECT_ERROR(client, "syntax error", "SET k v IFEQ newer NX");
    EXPECT_ERROR(client, "syntax error", "SET k v XX IFEQ newer");
    EXPECT_ERROR(client, "syntax error", "SET k v IFEQ newer IFEQ newer");
    EXPECT(client, "newer", "GET k");
}

TEST(cas_swaps_only_the_value_given_and_keeps_the_deadline)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    EXPECT(client, "0", "CAS k %s new", "");
    EXPECT(client, "OK", "SET k old PXAT 70000000000000");
    EXPECT(client, "0", "CAS k other new");
    EXPECT(client, "1", "CAS k old new");
    EXPECT(client, "new", "GET k");
    EXPECT(client, "70000000000000", "PEXPIRETIME k");
}

TEST(delifeq_compares_the_whole_of_a_large_value)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    EXPECT(client, "0", "DELIFEQ k %s", "");
    EXPECT(client, "OK", "SET k %s", test_format("%50000d", 1));
    EXPECT(client, "0", "DELIFEQ k %s", test_format("%50000d", 2));
    EXPECT(client, "1", "DELIFEQ k %s", test_format("%50000d", 1));
    EXPECT(client, "0", "EXISTS k");
}

TEST(a_command_that_passes_a_size_limit_changes_nothing)
{
    struct test_client *client =
        client_connect(test_server_start(ARGS("--max-value-size", "100", "--max-key-size", "20")));
    const char *full = test_format("%100d", 0);
    const char *long_key = test_format("%021d", 0);
    EXPECT(client, "OK", "SET k %s", full);
    EXPECT_ERROR(client, "max-value-size", "APPEND k x");
    EXPECT_ERROR(client, "max-value-size", "SETRANGE k 100 x");
    EXPECT_ERROR(client, "max-value-size", "SETBIT k 800 1");
    EXPECT_ERROR(client, "max-value-size", "GETSET k %sx", full);
    EXPECT_ERROR(client, "max-value-size", "MSET a 1 k 2 b %sx", full);
    EXPECT_ERROR(client, "max-key-size", "MSETNX a 1 %s 2", long_key);
    EXPECT_ERROR(client, "max-key-size", "RENAME k %s", long_key);
    EXPECT_ERROR(client, "max-key-size", "COPY k %s", long_key);
    EXPECT_ERROR(client, "max-key-size", "INCR %s", long_key);
    EXPECT(client, "[k]", "KEYS *");
    EXPECT(client, full, "GET k");
}

TEST(a_deadline_in_the_past_hides_the_key_at_once)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    EXPECT(client, "OK", "SET k 41 EXAT 1");
    EXPECT(client, "(nil)", "GET k");
    EXPECT(client, "-2", "TTL k");
    EXPECT(client, "(nil)", "RANDOMKEY");
    EXPECT(client, "1", "INCR k");
    EXPECT(client, "-1", "TTL k");
}

TEST(move_and_copy_reach_only_the_configured_databases)
{
    struct test_client *client = client_connect(test_server_start(ARGS("--databases", "2")));
    EXPECT(client, "OK", "SET k v");
    EXPECT_ERROR(client, "out of range", "MOVE k 2");
    EXPECT_ERROR(client, "out of range", "COPY k k DB 2");
    EXPECT(client, "1", "MOVE k 1");
}

TEST(changing_a_large_value_logs_only_the_change_and_survives_a_kill)
{
    enum {
        SIZE = 4 * 1024 * 1024,
        ROUNDS = 50,
    };
    struct test_server *server = test_server_start(ARGS("--wal-preallocate", "0"));
    struct test_client *client = client_connect(server);
    EXPECT(client, "OK", "SET k %s", test_format("%*d", SIZE, 0));
    const uint64_t before = scratch_size(server->dir);
    for (int i = 0; i < ROUNDS; i++) {
        ck_assert_int_eq(client_integer(client, "APPEND k x"), SIZE + i + 1);
        ck_assert_int_eq(client_integer(client, "SETRANGE k %d y", 70000 * i + 1), SIZE + i + 1);
        EXPECT(client, "0", "SETBIT k %d 1", 8 * 70000 * i + 7);
        EXPECT(client, "1", "EXPIRE k 1000");
        EXPECT(client, "1", "PERSIST k");
    }
    const uint64_t logged = scratch_size(server->dir) - before;
    ck_assert_uint_gt(logged, 0);
    ck_assert_uint_lt(logged, ROUNDS * 5 * 100);

    const char *value = test_format("%s", client_call(client, "GET k")->str);
    test_server_kill(server);
    test_server_launch(server);
    client = client_connect(server);
    ck_assert(strcmp(client_call(client, "GET k")->str, value) == 0);
    EXPECT(client, " !y ", "GETRANGE k 69999 70002");
    EXPECT(client, "-1", "TTL k");
}
