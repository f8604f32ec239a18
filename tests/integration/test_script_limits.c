/* Stopping a script: whatever it is doing, it ends, leaves nothing, and the server goes on. */
#include "server/scripting/digest.h"
#include "tests/integration/dialogue.h"
#include "tests/integration/scripting.h"

#define SPIN "while true do end"
#define LONG_TABLE /* of 30 elements, and 2^29 long */                   \
    "local t = '' for i = 0, 29 do t = t .. '[' .. 2^i .. '] = 1,' end " \
    "t = loadstring('return {' .. t .. '}')() "

static const char *const ENDLESS[] = {
    SPIN,
    "while true do pcall(function() " SPIN " end) end",
    "xpcall(function() error('x') end, function() " SPIN " end)",
    "while true do coroutine.resume(coroutine.create(function() " SPIN " end)) end",
    "while true do redis.pcall('get', 'kept') end",
    "local function again() return again() end again()",
    "string.find(('a'):rep(200), ('a*'):rep(20) .. 'b')",
    "pcall(string.gsub, ('('):rep(1e6), '%b()', '')",
    "for _ in ('a'):rep(1e6):gmatch('.-b') do end",
    "while true do string.rep('', 2^31 - 1) end",
    "table.insert({}, -2^31, 1)",
    LONG_TABLE "table.remove(t, 1)",
    LONG_TABLE "table.sort(t, rawequal)",
    "local s, t = ('a'):rep(1e6), {} for i = 1, 1e5 do t[i] = s end table.sort(t)",
    "loadstring('return ' .. ('a or '):rep(5e5) .. 'a')",
};

static const char *const GREEDY[] = {
    "local t = {} while true do t[#t + 1] = {} end",
    "local s = 'x' while true do pcall(function() s = s .. s end) end",
    "pcall(string.rep, 'x', 2^31 - 1) return 1",
    "coroutine.resume(coroutine.create(function() local s = 'x' while true do s = s .. s end end))",
    "local s = ('x'):rep(1e5) return s:gsub('.', s)",
    "local t = {} for i = 1, 60 do t = {t, t} end return t",
    "local t = {} for i = 1, 60 do t = {t, t} end return cjson.encode(t)",
    "cjson.encode_sparse_array(false, 0) return cjson.encode({[2^30] = 1})",
    "return cjson.decode('[' .. ('{},'):rep(2e5) .. '1]')",
    "redis.call('setrange', 'big', 3e6, 'x') redis.pcall('mget', 'big', 'big', 'big')",
    "local s = ('x'):rep(1e5) while true do redis.pcall('publish', 'c', s) end",
    "loadstring(('f = function() end '):rep(5e4))",
};

static void expect_rollback(struct test_client *client, const char *script, const char *cause)
{
    const char *writes = "redis.call('set', 'new', 1) redis.call('del', 'kept')";
    EXPECT(client, "OK", "SET kept 1");
    EXPECT_EVAL_ERROR(client, cause, test_format("%s %s", writes, script));
    EXPECT(client, "[kept]", "KEYS *");
}

TEST(a_script_that_runs_too_long_is_rolled_back_whatever_it_is_doing)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    EXPECT_EVAL(client, "1", "return 1");
    EXPECT(client, "OK", "CONFIG SET script-time-limit 50");
    for (size_t i = 0; i < TEST_COUNT(ENDLESS); i++) {
        expect_rollback(client, ENDLESS[i], "script-time-limit");
    }
    EXPECT(client, "OK", "CONFIG SET script-time-limit 60000");
    EXPECT(client, "1", "EVALSHA %s 0", digest_of(LITERAL("return 1")).text);
}

TEST(a_script_that_takes_too_much_memory_is_rolled_back_whatever_it_is_doing)
{
    struct test_client *client =
        client_connect(test_server_start(ARGS(NO_TIME_LIMIT, "--script-memory-limit", "4mb")));
    for (size_t i = 0; i < TEST_COUNT(GREEDY); i++) {
        expect_rollback(client, GREEDY[i], "script-memory-limit");
    }
}

TEST(garbage_neither_counts_against_a_script_nor_piles_up)
{
    struct test_client *client =
        client_connect(test_server_start(ARGS(NO_TIME_LIMIT, "--script-memory-limit", "8mb")));
    EXPECT_EVAL(client, "1",
                "local s = ('x'):rep(1e6) for i = 1, 100 do local _ = s .. i end return 1");
    for (int i = 0; i < 50; i++) {
        ck_assert_int_lt(client_integer(client, "EVAL %s 0 %d",
                                        "local _ = ARGV[1]:rep(5e5) return collectgarbage('count')",
                                        i),
                         16 * 1024);
    }
}

TEST(a_script_that_writes_too_much_is_rolled_back)
{
    struct test_client *client = client_connect(test_server_start(ARGS("--max-batch-size", "1mb")));
    expect_rollback(client, "for i = 1, 1000 do redis.pcall('set', i, ('x'):rep(1e4)) end",
                    "max-batch-size");
}

TEST(within_multi_only_the_stopped_script_is_rolled_back)
{
    struct test_client *client =
        client_connect(test_server_start(ARGS("--script-time-limit", "50")));
    EXPECT(client, "OK", "MULTI");
    EXPECT(client, "QUEUED", "INCR n");
    EXPECT(client, "QUEUED", "EVAL %s 0", "redis.call('incrby', 'n', 10) " SPIN);
    EXPECT(client, "QUEUED", "INCR n");
    ck_assert_int_eq(client_call(client, "EXEC")->element[1]->type, REDIS_REPLY_ERROR);
    EXPECT(client, "2", "GET n");
}

TEST(a_stopped_script_announces_nothing_and_a_failed_one_all_it_did)
{
    struct test_server *server = test_server_start(ARGS("--notify-keyspace-events", "E$"));
    struct test_client *listener = client_connect(server);
    client_call(listener, "SUBSCRIBE __keyevent@0__:set");
    struct test_client *client = client_connect(server);
    const char *speaks = "redis.call('set', ARGV[1], 1) "
                         "redis.call('publish', '__keyevent@0__:set', ARGV[1] .. '!') ";
    EXPECT_ERROR(client, "rolled back", "EVAL %s%s 0 stopped", speaks, "string.rep('x', 2^30)");
    EXPECT_ERROR(client, "late", "EVAL %s%s 0 failed", speaks, "error('late')");
    ck_assert_str_eq(client_read(listener)->element[2]->str, "failed");
    ck_assert_str_eq(client_read(listener)->element[2]->str, "failed!");
}

/* Returns once the first of `count` scripts has written and is stuck in a pattern match. */
static struct wire *start_spinning(struct test_server *server, size_t count)
{
    EXPECT(client_connect(server), "OK", "SET k before");
    struct wire *wire = dialogue_say(
        wire_connect(server),
        dialogue_repeat("EVAL \"redis.call('set', 'k', 'during') redis.log(3, 'spinning') "
                        "while true do pcall(string.find, ('a'):rep(200), ('a*'):rep(20) .. 'b') "
                        "end\" 0\r\n",
                        count));
    WAIT_UNTIL(strstr(test_server_output(server), "Script: spinning") != NULL);
    return wire;
}

TEST(reads_go_on_while_a_script_runs_and_kill_rolls_it_back)
{
    struct test_server *server = test_server_start(ARGS(NO_TIME_LIMIT, "--io-threads", "1"));
    struct wire *wire = start_spinning(server, 1);
    struct test_client *client = client_connect(server);
    EXPECT(client, "before", "GET k");
    EXPECT(client, "OK", "SCRIPT KILL");
    ck_assert(bytes_has_prefix(wire_read_reply(wire), LITERAL("-ERR Script killed by user")));
    EXPECT_ERROR(client, "NOTBUSY", "SCRIPT KILL");
    EXPECT_EVAL(client, "before", "return redis.call('get', 'k')");
}

static const char *const WAYS_TO_STOP[] = {NULL, "SHUTDOWN\r\n", "SHUTDOWN SAVE\r\n"};

TEST_LOOP(stopping_the_server_does_not_wait_for_endless_scripts, TEST_COUNT(WAYS_TO_STOP))
{
    struct test_server *server = test_server_start(ARGS(NO_TIME_LIMIT));
    start_spinning(server, 20);
    if (WAYS_TO_STOP[_i] == NULL) {
        test_server_stop(server);
    } else {
        dialogue_say(wire_connect(server), bytes_of_text(WAYS_TO_STOP[_i]));
        ck_assert_int_eq(test_server_wait(server), 0);
    }
    test_server_launch(server);
    EXPECT(client_connect(server), "before", "GET k");
}
