/* A disk that fills and then frees. */
#include <sched.h>
#include <sys/mount.h>

#include "tests/integration/crowd.h"
#include "tests/integration/footprint.h"
#include "tests/support/scratch.h"

enum {
    VALUE_SIZE = 20 * KB,
    WRITES_LIMIT = 1000,
};

static const char *const SYNC_MODES[] = {"everysec", "always"};

static const redisReply *try_write(struct test_client *client, int number)
{
    const struct bytes value = footprint_noise(VALUE_SIZE, (uint64_t)number);
    return client_call(client, "MSET key:%d %b latest %d", number, value.data, value.size, number);
}

/* Returns how many writes were accepted. */
static int write_until_refused(struct test_client *client)
{
    int count = 0;
    while (try_write(client, count)->type != REDIS_REPLY_ERROR) {
        ck_assert_int_lt(++count, WRITES_LIMIT);
    }
    ck_assert_int_gt(count, 0);
    return count;
}

static void expect_exactly(const struct test_server *server, int count)
{
    struct test_client *client = client_connect(server);
    ck_assert_int_eq(client_integer(client, "DBSIZE"), count + 1);
    EXPECT(client, test_format("%d", count - 1), "GET latest");
    for (int number = 0; number < count; number++) {
        const redisReply *reply = client_call(client, "GET key:%d", number);
        assert_bytes_equal(bytes_of(reply->str, reply->len),
                           footprint_noise(VALUE_SIZE, (uint64_t)number));
    }
}

static void expect_transaction_refused_whole(struct test_client *client)
{
    const struct bytes value = footprint_noise(10 * VALUE_SIZE, 0);
    EXPECT(client, "OK", "MULTI");
    EXPECT(client, "QUEUED", "DEL key:0");
    EXPECT(client, "QUEUED", "SET refused %b", value.data, value.size);
    ck_assert_int_eq(client_call(client, "EXEC")->type, REDIS_REPLY_ERROR);

    client_queue(client, "SET refused %b", value.data, value.size);
    client_queue(client, "EXISTS refused");
    ck_assert_int_eq(client_read(client)->type, REDIS_REPLY_ERROR);
    ck_assert_str_eq(client_text(client, client_read(client)), "0");
}

static void expect_writes_to_resume(struct test_server *server, int count)
{
    struct test_client *client = client_connect(server);
    WAIT_UNTIL(try_write(client, count)->type != REDIS_REPLY_ERROR);
    test_server_kill(server);
    test_server_launch(server);
    expect_exactly(server, count + 1);
    EXPECT(client_connect(server), "OK", "COMPACT");
}

TEST_LOOP(at_a_file_size_limit_writes_are_refused_and_reads_go_on_until_it_is_lifted,
          TEST_COUNT(SYNC_MODES))
{
    struct test_server *server =
        test_server_start(ARGS(FOUR_LOOPS, "--appendfsync", SYNC_MODES[_i]));
    struct test_client *client = client_connect(server);
    const rlim_t usual = footprint_limit(server, RLIMIT_FSIZE, MB);
    const int count = write_until_refused(client);
    expect_transaction_refused_whole(client);
    expect_exactly(server, count);
    footprint_limit(server, RLIMIT_FSIZE, usual);
    expect_writes_to_resume(server, count);
}

TEST(a_write_refused_just_before_kill_9_stays_undone)
{
    struct test_server *server = test_server_start(ARGS(FOUR_LOOPS));
    footprint_limit(server, RLIMIT_FSIZE, MB);
    const int count = write_until_refused(client_connect(server));
    test_server_kill(server);
    test_server_launch(server);
    expect_exactly(server, count);
}

static void unmount(void *path)
{
    ck_assert_int_eq(umount(path), 0);
}

/* A folder with 8 MB of room, in a mount namespace that ends with the test. */
static const char *small_disk(void)
{
    const char *path = scratch_folder();
    if (unshare(CLONE_NEWNS) != 0 || mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) != 0 ||
        mount("tmpfs", path, "tmpfs", 0, "size=8m") != 0) {
        test_skip("mounting a small tmpfs is not permitted here");
    }
    test_defer(unmount, (void *)path);
    return path;
}

TEST_LOOP(on_a_full_disk_writes_are_refused_and_reads_go_on_until_there_is_room,
          TEST_COUNT(SYNC_MODES))
{
    const char *disk = small_disk();
    const char *ballast = test_format("%s/ballast", disk);
    scratch_write(ballast, footprint_noise(7 * MB, 0));
    struct test_server *server = test_server_new(
        ARGS(FOUR_LOOPS, "--appendfsync", SYNC_MODES[_i], "--wal-preallocate", "256kb"));
    server->dir = test_format("%s/data", disk);
    test_server_launch(server);

    struct test_client *client = client_connect(server);
    const int count = write_until_refused(client);
    ck_assert_msg(strstr(client->reply->str, "No space left") != NULL, "%s", client->reply->str);
    expect_transaction_refused_whole(client);
    EXPECT_ERROR(client, "No space left", "COMPACT");
    expect_exactly(server, count);
    scratch_remove(ballast);
    expect_writes_to_resume(server, count);
}

TEST(a_server_killed_on_a_full_disk_starts_again_and_serves_reads)
{
    const char *disk = small_disk();
    struct test_server *server = test_server_new(ARGS(FOUR_LOOPS));
    server->dir = test_format("%s/data", disk);
    test_server_launch(server);
    const int count = write_until_refused(client_connect(server));
    test_server_kill(server);
    test_server_launch(server);
    expect_exactly(server, count);
    test_server_kill(server);
}

TEST(an_exec_that_fails_to_commit_undoes_its_select_and_hello)
{
    struct test_server *server = test_server_start(NULL);
    struct test_client *client = client_connect(server);
    EXPECT(client, "OK", "SET k v");
    footprint_limit(server, RLIMIT_FSIZE, MB);
    const struct bytes value = footprint_noise(2 * MB, 0);
    EXPECT(client, "OK", "MULTI");
    EXPECT(client, "QUEUED", "SELECT 1");
    EXPECT(client, "QUEUED", "HELLO 3");
    EXPECT(client, "QUEUED", "SET refused %b", value.data, value.size);
    client_queue(client, "EXEC");
    client_queue(client, "GET k");
    ck_assert_int_eq(client_read(client)->type, REDIS_REPLY_ERROR);
    ck_assert_str_eq(client_text(client, client_read(client)), "v");
    ck_assert_ptr_nonnull(strstr(client_call(client, "CLIENT INFO")->str, " resp=2"));
}

TEST(a_watch_begun_after_a_refused_delete_sees_the_key_deleted_later)
{
    struct test_server *server = test_server_start(NULL);
    struct test_client *client = client_connect(server);
    struct test_client *other = client_connect(server);
    EXPECT(client, "OK", "SET k v");
    const rlim_t usual = footprint_limit(server, RLIMIT_FSIZE, 1);
    client_queue(client, "DEL k");
    client_queue(client, "WATCH k");
    ck_assert_int_eq(client_read(client)->type, REDIS_REPLY_ERROR);
    ck_assert_str_eq(client_text(client, client_read(client)), "OK");
    footprint_limit(server, RLIMIT_FSIZE, usual);
    WAIT_UNTIL(client_call(other, "DEL k")->type != REDIS_REPLY_ERROR);
    EXPECT(client, "OK", "MULTI");
    EXPECT(client, "QUEUED", "SET k mine");
    EXPECT(client, "(nil)", "EXEC");
}
