/* Scripts as transactions. Their replies are compared with Redis's in the differential test. */
#include <sys/resource.h>

#include "server/scripting/cache.h"
#include "tests/integration/dialogue.h"
#include "tests/integration/footprint.h"
#include "tests/integration/scripting.h"

#define WRITES_THEN_FAILS "redis.call('set', 'k', 'written') error('late')"

TEST(a_script_that_raises_an_error_keeps_its_writes_on_disk)
{
    struct test_server *server = test_server_start(ARGS(NO_TIME_LIMIT));
    EXPECT_EVAL_ERROR(client_connect(server), "user_script:1: late", WRITES_THEN_FAILS);
    test_server_kill(server);
    test_server_launch(server);
    EXPECT(client_connect(server), "written", "GET k");
}

TEST(an_error_keeps_the_writes_within_multi_and_undoes_them_within_batch)
{
    struct test_client *client = client_connect(test_server_start(ARGS(NO_TIME_LIMIT)));
    EXPECT(client, "OK", "BATCH");
    EXPECT(client, "QUEUED", "SET other 1");
    EXPECT(client, "QUEUED", "EVAL %s 0", WRITES_THEN_FAILS);
    EXPECT_ERROR(client, "EXECABORT", "EXEC");
    EXPECT(client, "0", "DBSIZE");

    EXPECT(client, "OK", "MULTI");
    EXPECT(client, "QUEUED", "EVAL %s 0", WRITES_THEN_FAILS);
    ck_assert_int_eq(client_call(client, "EXEC")->type, REDIS_REPLY_ARRAY);
    EXPECT(client, "written", "GET k");
}

TEST(select_and_setresp_last_only_as_long_as_the_script)
{
    struct wire *wire = wire_connect(test_server_start(ARGS(NO_TIME_LIMIT)));
    WIRE_EXPECT(wire, "$-1\r\n", "EVAL",
                "redis.setresp(3) redis.call('select', 1) redis.call('set', 'k', 1)", "0");
    WIRE_EXPECT(wire, "$-1\r\n", "GET", "k");
    wire_call(wire,
              ARGS("EVAL", "redis.setresp(3) redis.call('select', 1) string.rep('x', 2^30)", "0"));
    WIRE_EXPECT(wire, "$-1\r\n", "GET", "k");
    DIALOGUE(wire, "SELECT 1\r\nGET k\r\n", "+OK\r\n$1\r\n1\r\n");
}

TEST(a_script_breaks_a_watch)
{
    struct test_client *client = client_connect(test_server_start(ARGS(NO_TIME_LIMIT)));
    EXPECT(client, "OK", "WATCH k");
    EXPECT_EVAL(client, "1", "return redis.call('incr', 'k')");
    EXPECT(client, "OK", "MULTI");
    EXPECT(client, "(nil)", "EXEC");
}

TEST(large_values_and_long_reads_reach_a_script_whole)
{
    struct test_client *client = client_connect(test_server_start(ARGS(NO_TIME_LIMIT)));
    EXPECT_EVAL(client, "[1, 1, 5001]",
                "local big = string.rep('0123456789', 100000) redis.call('set', 'big', big) "
                "for i = 1, 5000 do redis.call('set', i, i) end "
                "local both = redis.call('mget', 'big', 7, 'big') "
                "return {both[1] == big, both[3] == big, #redis.call('keys', '*')}");
}

TEST(above_maxmemory_a_script_may_read_and_delete_but_not_begin_to_grow)
{
    struct test_client *client = client_connect(test_server_start(ARGS(NO_TIME_LIMIT)));
    EXPECT(client, "OK", "MSET a 1 b 2");
    EXPECT(client, "OK", "CONFIG SET maxmemory 1");
    EXPECT_EVAL(client, "1", "return redis.call('get', 'a')");
    EXPECT_EVAL_ERROR(client, "OOM command not allowed", "return redis.call('set', 'c', 3)");
    EXPECT_EVAL_ERROR(client, "OOM command not allowed", "#!lua\nreturn 1");
    EXPECT(client, "OK", "MULTI");
    EXPECT(client, "QUEUED", "EVAL %s 0", "return redis.pcall('set', 'c', 3).err:sub(1, 3)");
    EXPECT(client, "[OOM]", "EXEC");
    EXPECT_EVAL(client, "OK", "redis.call('del', 'a') return redis.call('set', 'c', 3)");
    EXPECT_EVAL(client, "OK", "#!lua flags=allow-oom\nreturn redis.call('set', 'd', 4)");
}

TEST(scripts_make_room_by_evicting)
{
    struct test_client *client = client_connect(
        test_server_start(ARGS("--maxmemory", "8mb", "--maxmemory-policy", "allkeys-lru")));
    for (int i = 0; i < 120; i++) {
        EXPECT(client, "OK", "EVAL %s 1 %d", "return redis.call('set', KEYS[1], ('x'):rep(1e5))",
               i);
    }
    ck_assert_int_lt(client_integer(client, "DBSIZE"), 100);
}

TEST(a_read_only_server_runs_scripts_that_only_read)
{
    struct test_server *server = test_server_start(ARGS(NO_TIME_LIMIT));
    EXPECT(client_connect(server), "OK", "SET k v");
    server->arguments = ARGS("--read-only", "yes");
    test_server_restart(server);
    struct test_client *client = client_connect(server);
    EXPECT_EVAL(client, "v", "return redis.call('get', 'k')");
    EXPECT_EVAL_ERROR(client, "READONLY", "return redis.call('setnx', 'k', 'w')");
    EXPECT_EVAL_ERROR(client, "READONLY", "#!lua\nreturn 1");
}

TEST(a_script_that_cannot_be_logged_is_undone)
{
    struct test_server *server = test_server_start(ARGS(NO_TIME_LIMIT));
    struct test_client *client = client_connect(server);
    const rlim_t usual = footprint_limit(server, RLIMIT_FSIZE, MB);
    const struct bytes value = footprint_noise(2 * MB, 0);
    EXPECT_ERROR(client, "MISCONF", "EVAL %s 0 %b",
                 "redis.call('set', 'small', 1) redis.call('set', 'big', ARGV[1]) return 1",
                 value.data, value.size);
    EXPECT(client, "0", "DBSIZE");
    footprint_limit(server, RLIMIT_FSIZE, usual);
}

TEST(after_kill_9_every_script_is_there_whole_or_not_at_all)
{
    static const char script[] = "local n = redis.call('incr', 'round') "
                                 "for i = 1, 200 do redis.call('set', i, n) end return n";
    static const char check[] =
        "local n = redis.call('get', 'round') "
        "for i = 1, 200 do assert(redis.call('get', i) == n) end return n+0";
    struct test_server *server = test_server_start(ARGS(NO_TIME_LIMIT));
    for (int round = 0; round < 4; round++) {
        struct test_client *client = client_connect(server);
        struct wire *flood = wire_connect(server);
        dialogue_say(flood, dialogue_repeat(test_format("EVAL \"%s\" 0\r\n", script), 30));
        const long long acknowledged = client_integer(client, "EVAL %s 0", script);
        dialogue_say(flood, dialogue_repeat(test_format("EVAL \"%s\" 0\r\n", script), 30));
        test_pause_ms(round * 3); /* to die at different points */
        test_server_kill(server);
        test_server_launch(server);
        ck_assert_int_ge(client_integer(client_connect(server), "EVAL %s 0", check), acknowledged);
    }
}

TEST(a_full_cache_forgets_the_oldest_evaluated_script_and_keeps_loaded_ones)
{
    struct test_client *client = client_connect(test_server_start(ARGS(NO_TIME_LIMIT)));
    const char *loaded = test_format("%s", client_call(client, "SCRIPT LOAD %s", "return -1")->str);
    for (int i = 0; i < CACHE_SCRIPT_LIMIT; i++) {
        client_queue(client, "EVAL %s 0", test_format("return %d", i));
    }
    for (int i = 0; i < CACHE_SCRIPT_LIMIT; i++) {
        ck_assert_int_eq(client_read(client)->integer, i);
    }
    EXPECT(client, "[1, 0, 1]", "SCRIPT EXISTS %s %s %s", loaded,
           digest_of(LITERAL("return 0")).text, digest_of(LITERAL("return 1")).text);
}

TEST(the_cache_is_bounded_in_bytes)
{
    struct test_client *client = client_connect(test_server_start(ARGS(NO_TIME_LIMIT)));
    const struct bytes text = dialogue_repeat("x", 3 * MB);
    const char *first = NULL;
    /* Each is kept twice: as source, and as a constant. */
    for (int i = 0; i <= CACHE_BYTE_LIMIT / (6 * MB); i++) {
        const redisReply *reply =
            client_call(client, "SCRIPT LOAD return'%d%b'", i, text.data, text.size);
        ck_assert_int_eq(reply->type, REDIS_REPLY_STRING);
        first = first != NULL ? first : test_format("%s", reply->str);
    }
    EXPECT(client, "[0]", "SCRIPT EXISTS %s", first);
    EXPECT_ERROR(client, "over the limit", "SCRIPT LOAD --%b%b", text.data, text.size, text.data,
                 text.size);
}

TEST(scripting_no_refuses_scripts_and_cannot_be_undone_by_a_client)
{
    struct test_client *client = client_connect(test_server_start(ARGS("--scripting", "no")));
    EXPECT_EVAL_ERROR(client, "scripting no", "return 1");
    EXPECT_ERROR(client, "scripting no", "EVALSHA_RO %s 0", digest_of(LITERAL("return 1")).text);
    EXPECT_ERROR(client, "scripting no", "SCRIPT LOAD return");
    EXPECT_ERROR(client, "scripting", "CONFIG SET scripting yes");
}

TEST(getkeys_knows_the_keys_of_a_script)
{
    struct test_client *client = client_connect(test_server_start(ARGS(NO_TIME_LIMIT)));
    EXPECT(client, "[a, b]", "COMMAND GETKEYS EVAL script 2 a b c");
    EXPECT(client, "[]", "COMMAND GETKEYS EVALSHA digest 0");
    EXPECT(client, "[]", "COMMAND GETKEYS EVAL script 3 a");
}
