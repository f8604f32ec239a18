#include <time.h>

#include "tests/support/client.h"
#include "tests/support/scratch.h"

static const char *const SAVES[] = {"SAVE", "COMPACT", "FSYNC"};

/* Without a log, nothing but the snapshot can bring the key back. */
TEST_LOOP(the_reply_comes_once_the_snapshot_is_in_place, TEST_COUNT(SAVES))
{
    struct test_server *server = test_server_start(ARGS("--appendonly", "no"));
    struct test_client *client = client_connect(server);
    client_queue(client, "SET k v");
    client_queue(client, SAVES[_i]);
    client_read(client);
    ck_assert_str_eq(client_text(client, client_read(client)), "OK");
    test_server_kill(server);
    test_server_launch(server);
    EXPECT(client_connect(server), "v", "GET k");
}

TEST_LOOP(a_background_save_covers_the_writes_before_it, 2)
{
    struct test_server *server = test_server_start(ARGS("--appendonly", "no"));
    struct test_client *client = client_connect(server);
    EXPECT(client, "OK", "SET k v");
    if (_i == 0) {
        EXPECT(client, "Background saving started", "BGSAVE");
    } else {
        EXPECT(client, "Background append only file rewriting started", "BGREWRITEAOF");
    }
    WAIT_UNTIL(client_info(client, "rdb_bgsave_in_progress") == 0);
    ck_assert_int_eq(client_info(client, "rdb_saves"), 1);
    test_server_kill(server);
    test_server_launch(server);
    EXPECT(client_connect(server), "v", "GET k");
}

/* Within one EXEC the writer cannot finish the first before the second is asked for. */
TEST(a_second_background_save_is_refused_while_one_is_due)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    EXPECT(client, "OK", "MULTI");
    EXPECT(client, "QUEUED", "SET k v");
    EXPECT(client, "QUEUED", "BGSAVE");
    EXPECT(client, "QUEUED", "BGSAVE");
    EXPECT(client, "[OK, Background saving scheduled, -ERR Background save already in progress]",
           "EXEC");
}

TEST(a_compaction_shows_in_info_and_lastsave)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    for (int i = 0; i < 10; i++) {
        EXPECT(client, "OK", "SET k %01000d", i);
    }
    ck_assert_int_eq(client_info(client, "rdb_changes_since_last_save"), 10);
    ck_assert_int_eq(client_info(client, "snapshot_count"), 0);
    ck_assert_int_eq(client_info(client, "last_compaction_time"), 0);
    ck_assert_int_ge(client_info(client, "wal_bytes"), 10000);

    const long long started = client_integer(client, "LASTSAVE");
    WAIT_UNTIL(time(NULL) > started);
    EXPECT(client, "OK", "COMPACT");
    ck_assert_int_gt(client_integer(client, "LASTSAVE"), started);
    ck_assert_int_gt(client_info(client, "last_compaction_time"), started);
    ck_assert_int_eq(client_info(client, "rdb_changes_since_last_save"), 0);
    ck_assert_int_eq(client_info(client, "snapshot_count"), 1);
    ck_assert_int_eq(client_info(client, "compaction_dropped_records"), 9);
    ck_assert_int_lt(client_info(client, "aof_current_size"), 1000);
}

TEST(save_rules_take_effect_when_set)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    EXPECT(client, "OK", "SET k v");
    EXPECT(client, "OK", "CONFIG SET save %s", "1 1");
    WAIT_UNTIL(client_info(client, "rdb_saves") == 1);
}

TEST(each_backup_is_a_new_file_that_holds_the_data)
{
    struct test_server *server = test_server_start(NULL);
    struct test_client *client = client_connect(server);
    const char *first = test_format("%s/%s", server->dir, client_call(client, "BACKUP")->str);
    EXPECT(client, "OK", "SET k needle");
    const char *second = test_format("%s/%s", server->dir, client_call(client, "BACKUP")->str);
    ck_assert_ptr_nonnull(strstr(second, "/backups/"));
    ck_assert_ptr_null(memmem(scratch_read(first).data, scratch_read(first).size, "needle", 6));
    ck_assert_ptr_nonnull(
        memmem(scratch_read(second).data, scratch_read(second).size, "needle", 6));
}

TEST(waitaof_syncs_and_waits_for_no_replica)
{
    struct test_client *client = client_connect(test_server_start(ARGS("--appendfsync", "no")));
    EXPECT(client, "OK", "SET k v");
    ck_assert_int_eq(client_info(client, "fsync_latency_p99_usec"), 0);
    EXPECT(client, "[1, 0]", "WAITAOF 1 0 0");
    const char *latency = client_call(client, "INFO latency")->str;
    ck_assert_ptr_null(strstr(latency, "fsync_latency_p99_usec:0.00"));
    EXPECT(client, "[1, 0]", "WAITAOF 1 3 0");
    EXPECT_ERROR(client, "between 0 and 1", "WAITAOF 2 0 0");
    EXPECT_ERROR(client, "must be positive", "WAITAOF 1 -1 0");
    EXPECT_ERROR(client, "timeout is negative", "WAITAOF 1 0 -1");
    EXPECT(client, "OK", "MULTI");
    EXPECT(client, "QUEUED", "SET k w");
    EXPECT(client, "QUEUED", "WAITAOF 1 0 0");
    EXPECT(client, "[OK, [0, 0]]", "EXEC");
}

TEST(a_cache_does_not_pretend_to_save)
{
    static const char *const COMMANDS[] = {"SAVE",   "COMPACT",      "FSYNC",
                                           "BGSAVE", "BGREWRITEAOF", "BACKUP"};
    struct test_client *client =
        client_connect(test_server_start(ARGS("--appendonly", "no", "--save", "")));
    for (size_t i = 0; i < TEST_COUNT(COMMANDS); i++) {
        EXPECT_ERROR(client, "keeps nothing on disk", COMMANDS[i]);
    }
    EXPECT_ERROR(client, "appendonly is disabled", "WAITAOF 1 0 0");
    EXPECT(client, "[0, 0]", "WAITAOF 0 0 0");
}

TEST(a_read_only_server_writes_no_snapshot)
{
    struct test_server *server = test_server_start(NULL);
    test_server_stop(server);
    const uint64_t size = scratch_size(server->dir);
    server->arguments = ARGS("--read-only", "yes");
    test_server_launch(server);
    struct test_client *client = client_connect(server);
    EXPECT_ERROR(client, "READONLY", "SAVE");
    EXPECT_ERROR(client, "READONLY", "BGSAVE");
    ck_assert_uint_eq(scratch_size(server->dir), size);
}
