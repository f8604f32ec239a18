/* From the real Redis, and back. */
#include <unistd.h>

#include "tests/support/client.h"
#include "tests/support/random.h"
#include "tests/support/scratch.h"
#include "tests/unit/tool_fixture.h"

#define TOOL(...) process_run(ARGS(process_built("minikv-tool"), __VA_ARGS__))

static const char *const NUMBERS[] = {
    "0",     "127",    "128",     "-1",      "-4096",      "4095",       "4096",
    "32767", "-32769", "8388607", "8388608", "2147483647", "2147483648", "-9223372036854775808",
    "007",   "1.5"};

/* Around each step in the lengths of the file and of a listpack. */
static const size_t SIZES[] = {0,    1,     63,    64,    125,   126,  4095,
                               4096, 16377, 16378, 16379, 16384, 70000};

static void fill(struct test_client *redis)
{
    static uint8_t noise[70000];
    static const uint8_t zeros[sizeof noise];
    struct rng rng = rng_for_test();
    rng_fill(&rng, noise, sizeof noise);
    EXPECT(redis, "OK", "CONFIG SET hash-max-listpack-value 100000");
    for (size_t i = 0; i < TEST_COUNT(NUMBERS); i++) {
        EXPECT(redis, "OK", "SET %s %s", NUMBERS[i], NUMBERS[i]);
        EXPECT(redis, "1", "HSET numbers %s %s", NUMBERS[i], NUMBERS[i]);
    }
    for (size_t i = 0; i < TEST_COUNT(SIZES); i++) {
        EXPECT(redis, "OK", "SET noise%d %b", (int)i, noise, SIZES[i]);
        EXPECT(redis, "OK", "SET zeros%d %b PXAT 4102444800123", (int)i, zeros, SIZES[i]);
        EXPECT(redis, "1", "HSET sizes f%d %b", (int)i, noise, SIZES[i]);
    }
    EXPECT(redis, "listpack", "OBJECT ENCODING sizes");
    EXPECT(redis, "OK", "SELECT 15");
    for (int i = 0; i < 600; i++) {
        EXPECT(redis, "1", "HSET %b %d v", noise, (size_t)9, i);
    }
    EXPECT(redis, "hashtable", "OBJECT ENCODING %b", noise, (size_t)9);
    EXPECT(redis, "1", "PEXPIREAT %b 4102444800456", noise, (size_t)9);
}

static void add_other_types(struct test_client *redis)
{
    EXPECT(redis, "2", "RPUSH list a b");
    EXPECT(redis, "2", "SADD integers 1 2");
    EXPECT(redis, "2", "SADD words a b");
    EXPECT(redis, "1", "ZADD small 1 a");
    EXPECT(redis, "1", "ZADD large 1 %s", test_format("%0100d", 1));
    EXPECT(redis, "1-1", "XADD stream 1-1 a b");
    EXPECT(redis, "OK", "XGROUP CREATE stream group 0");
    client_call(redis, "XREADGROUP GROUP group reader STREAMS stream >");
    EXPECT(redis, "OK", "SET %s v", test_format("%01025d", 1));
}

/* Redis's own digest of all keys, values and databases. Deadlines it only notes as present. */
static const char *digest(struct test_client *redis)
{
    const redisReply *reply = client_call(redis, "DEBUG DIGEST");
    ck_assert_int_eq(reply->type, REDIS_REPLY_STATUS);
    return test_format("%s", reply->str);
}

static struct test_server *start_redis(void)
{
    return test_server_start_redis(ARGS("--enable-debug-command", "local"));
}

TEST(data_goes_from_redis_and_back_unchanged)
{
    struct test_server *redis = start_redis();
    struct test_client *client = client_connect(redis);
    fill(client);
    const char *before = digest(client);
    add_other_types(client);
    EXPECT(client, "OK", "SAVE");
    test_server_stop(redis);

    const char *file = test_format("%s/dump.rdb", redis->dir);
    const char *folder = scratch_path("data");
    const struct process_result refusal = TOOL("import-rdb", folder, file);
    ck_assert_int_eq(refusal.status, 2);
    assert_contains(refusal.output,
                    "lists: 1, sets: 2, sorted sets: 2, streams: 1, keys over max-key-size: 1");
    ck_assert_int_ne(access(folder, F_OK), 0);
    assert_contains(TOOL("import-rdb", folder, file, "--skip-unsupported").output,
                    "Imported strings: 42, hashes: 3.");

    assert_contains(TOOL("export-rdb", folder, file).output, "exists; --replace");
    assert_contains(TOOL("export-rdb", folder, file, "--replace").output, "Exported 45 keys");
    test_server_launch(redis);
    client = client_connect(redis);
    ck_assert_str_eq(digest(client), before);
    EXPECT(client, "4102444800123", "PEXPIRETIME zeros3");
}

/* A MiniKV that is not yet started, in the folder of a Redis that has run `command` and stopped. */
static struct test_server *succeed_redis(const char *const *redis_arguments, const char *command)
{
    struct test_server *redis = test_server_start_redis(redis_arguments);
    struct test_client *client = client_connect(redis);
    EXPECT(client, "OK", "SET k redis");
    client_call(client, command);
    EXPECT(client, "OK", "SAVE");
    test_server_stop(redis);
    struct test_server *server = test_server_new(NULL);
    server->dir = redis->dir;
    return server;
}

static void expect_refusal(struct test_server *server, const char *words)
{
    int status = 0;
    ck_assert(!test_server_try_launch(server, &status));
    ck_assert_int_ne(status, 0);
    assert_contains(test_server_output(server), words);
    ck_assert_int_ne(access(test_format("%s/MANIFEST", server->dir), F_OK), 0);
}

TEST(a_first_start_imports_the_dump_once_and_leaves_it_untouched)
{
    struct test_server *server = succeed_redis(ARGS("--rdbchecksum", "no"), "SET gone 1");
    const char *file = test_format("%s/dump.rdb", server->dir);
    const struct bytes before = scratch_read(file);
    test_server_launch(server);
    struct test_client *client = client_connect(server);
    EXPECT(client, "redis", "GET k");
    EXPECT(client, "1", "DEL gone");
    EXPECT(client, "[dbfilename, dump.rdb]", "CONFIG GET dbfilename");
    test_server_kill(server);
    test_server_launch(server);
    EXPECT(client_connect(server), "[redis, (nil)]", "MGET k gone");
    assert_bytes_equal(scratch_read(file), before);
}

TEST(a_first_start_goes_by_dbfilename_and_does_not_overlook_another_name)
{
    struct test_server *server = succeed_redis(ARGS("--dbfilename", "main.rdb"), "PING");
    expect_refusal(server, "--dbfilename main.rdb");
    server->arguments = ARGS("--dbfilename", "main.rdb");
    test_server_launch(server);
    EXPECT(client_connect(server), "redis", "GET k");
}

TEST(a_first_start_refuses_other_types_until_they_are_skipped)
{
    struct test_server *server = succeed_redis(NULL, "RPUSH list a");
    expect_refusal(server, "lists: 1. To go on without these, run minikv-tool import-rdb");
    const char *file = test_format("%s/dump.rdb", server->dir);
    ck_assert_int_eq(TOOL("import-rdb", "--skip-unsupported", server->dir, file).status, 0);
    test_server_launch(server);
    EXPECT(client_connect(server), "redis", "GET k");
}

TEST(a_first_start_refuses_append_only_files_and_says_how_to_convert_them)
{
    struct test_server *server =
        succeed_redis(ARGS("--appendonly", "yes", "--appenddirname", "logs"), "PING");
    expect_refusal(server, "SHUTDOWN SAVE, and move logs out of the folder");
    scratch_remove(test_format("%s/logs", server->dir));
    test_server_launch(server);
    EXPECT(client_connect(server), "redis", "GET k");
}
