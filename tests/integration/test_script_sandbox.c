/* What a script cannot reach, and cannot leave behind. */
#include "tests/integration/scripting.h"
#include "tests/support/random.h"
#include "tests/support/wire.h"

static const char *const ABSENT[] = {
    "os",   "io",      "package", "require",  "module", "debug",  "dofile",   "loadfile",
    "load", "getfenv", "setfenv", "newproxy", "print",  "struct", "cmsgpack",
};

TEST(nothing_leads_out_of_the_sandbox)
{
    struct test_client *client = client_connect(test_server_start(ARGS(NO_TIME_LIMIT)));
    for (size_t i = 0; i < TEST_COUNT(ABSENT); i++) {
        EXPECT_EVAL_ERROR(client, "nonexistent global", test_format("return %s", ABSENT[i]));
        EXPECT_EVAL(
            client, "nil",
            test_format("return loadstring('return type(rawget(_G, ...))')('%s')", ABSENT[i]));
    }
    EXPECT_EVAL(client, "[nil, nil, nil]",
                "return {type(string.dump), type(('').dump), type(cjson.new)}");
    EXPECT_EVAL(client, "function", "return type(rawget(_G, 'pairs'))");
}

static const char *const SHARED[] = {
    "_G",
    "redis",
    "string",
    "table",
    "math",
    "bit",
    "cjson",
    "coroutine",
    "getmetatable('')",
    "getmetatable('').__index",
};

static const char *const CHANGES[] = {
    "t.x = 1", "t.len = nil", "rawset(t, 'x', 1)", "setmetatable(t, {})", "table.insert(t, 1)",
};

TEST(no_shared_table_can_be_changed)
{
    struct test_client *client = client_connect(test_server_start(ARGS(NO_TIME_LIMIT)));
    for (size_t i = 0; i < TEST_COUNT(SHARED); i++) {
        for (size_t j = 0; j < TEST_COUNT(CHANGES); j++) {
            EXPECT_EVAL_ERROR(client, "Attempt to modify a readonly table",
                              test_format("local t = %s %s", SHARED[i], CHANGES[j]));
        }
        EXPECT_EVAL(client, "false", test_format("return tostring(getmetatable(%s))", SHARED[i]));
    }
    EXPECT_EVAL_ERROR(client, "readonly", "coroutine.wrap(loadstring('KEYS = 1'))()");
}

TEST(settings_and_seeds_last_only_as_long_as_the_script)
{
    struct test_client *client = client_connect(test_server_start(ARGS(NO_TIME_LIMIT)));
    EXPECT_EVAL_ERROR(client, "3.1 ",
                      "cjson.encode_number_precision(2) cjson.decode_max_depth(1) "
                      "cjson.encode_sparse_array(true) error(cjson.encode(math.pi))");
    EXPECT_EVAL(client, "[3.1415926535898, [[1]], (nil)]",
                "return {cjson.encode(math.pi), cjson.decode('[[1]]'), "
                "(pcall(cjson.encode, {[99] = 1}))}");

    const char *draw = "return math.random(2^30)";
    const long long seeded =
        client_integer(client, "EVAL %s 0", test_format("math.randomseed(7) %s", draw));
    EXPECT_EVAL(client, "(nil)", "math.randomseed(7)");
    ck_assert_int_ne(client_integer(client, "EVAL %s 0", draw), seeded);
}

static const struct script_case REFUSED[] = {
    {"\033Lua", "bytecode cannot be loaded"},
    {"assert(loadstring('\\27Lua'))", "bytecode cannot be loaded"},
    {"assert(loadstring((' '):rep(5e6)))", "over the limit"},
    {"return unpack({}, -2^31, 2^31 - 1)", "too many results to unpack"},
    {"return unpack({}, 0, 2^31 - 1)", "too many results to unpack"},
    {"collectgarbage('stop')", "invalid option"},
    {"collectgarbage('setpause', 1)", "invalid option"},
    {"return ('a'):rep(1e5):find(('a?'):rep(1e5))", "pattern too complex"},
    {"local function f() return 1 + f() end f()", "stack overflow"},
    {"local function f() ('a'):gsub('.', f) end f()", "stack overflow"},
    {"local function f() error(select(2, coroutine.resume(coroutine.create(f))), 0) end f()",
     "stack overflow"},
    {"assert(loadstring(('('):rep(1e4)))", "too many syntax levels"},
    {"cjson.decode(('['):rep(1e4))", "too many nested"},
    {"local t = {} t[1] = t t[2] = t cjson.encode(t)", "excessive nesting"},
    {"cjson.decode_max_depth(1e6)", "between 1 and 1000"},
    {"cjson.encode_max_depth(1e6 - 2^32)", "between 1 and 1000"},
    {"error({})", "ERR unknown error"},
    {"error({err = 5})", "ERR unknown error"},
    {"coroutine.yield()", "attempt to yield"},
    {"redis.call('eval', 'return 1', 0)", "not allowed from script"},
    {"redis.call('script', 'kill')", "not allowed from script"},
    {"redis.call('config', 'set', 'maxmemory', 1)", "not allowed from script"},
    {"redis.call('client', 'setname', 'x')", "not allowed from script"},
    {"redis.call('hello', 3)", "not allowed from script"},
    {"redis.call('shutdown')", "not allowed from script"},
    {"redis.call('subscribe', 'c')", "not allowed from script"},
    {"redis.call('fsync')", "not allowed from script"},
    {"redis.call('watch', 'k')", "not allowed from script"},
    {"redis.set_repl(redis.REPL_NONE)", "cannot keep writes out"},
};

TEST(input_beyond_what_lua_can_take_gets_an_error)
{
    struct test_client *client = client_connect(test_server_start(ARGS(NO_TIME_LIMIT)));
    for (size_t i = 0; i < TEST_COUNT(REFUSED); i++) {
        EXPECT_EVAL_ERROR(client, REFUSED[i].expected, REFUSED[i].script);
    }
    EXPECT_EVAL(client, "1", "return 1");
}

static const struct script_case ANSWERED[] = {
    {"return bit.tohex(255, -2^31)", "000000FF"},
    {"return {unpack({[2^31 - 1] = 7}, 2^31 - 1, 2^31 - 1)}", "[7]"},
    {"return {ok = 'a\\r\\n+b'}", "a  +b"},
    {"return redis.error_reply('E a\\r\\n+b')", "-E a  +b"},
    {"return setmetatable({}, {__index = function() return 1 end})", "[]"},
    {"for i = 1, 2000 do collectgarbage('step') "
     "assert(select(2, pcall(loadstring('error(0 .. 0)', '=name' .. i))) == 'name' .. i .. ':1: "
     "00') "
     "end return 1",
     "1"},
    {"local t = {3, 1, 2} table.sort(t) table.insert(t, 1, 0) table.insert(t, 9) "
     "return {table.remove(t, 2), table.remove(t), t}",
     "[1, 9, [0, 2, 3]]"},
};

TEST(input_at_the_edge_gets_its_answer)
{
    struct test_client *client = client_connect(test_server_start(ARGS(NO_TIME_LIMIT)));
    for (size_t i = 0; i < TEST_COUNT(ANSWERED); i++) {
        EXPECT_EVAL(client, ANSWERED[i].expected, ANSWERED[i].script);
    }
}

TEST(a_table_that_holds_itself_makes_a_reply_that_ends)
{
    struct wire *wire = wire_connect(test_server_start(ARGS(NO_TIME_LIMIT)));
    const struct bytes reply = wire_call(wire, ARGS("EVAL", "local t = {} t[1] = t return t", "0"));
    const struct bytes end = LITERAL("*1\r\n-ERR reached lua stack limit\r\n");
    assert_bytes_equal(bytes_of(reply.data + reply.size - end.size, end.size), end);
}

/* Both servers draw the same numbers from a seed. */
static const char RANDOM_PATTERNS[] =
    "math.randomseed(ARGV[1]) "
    "local function draw(parts, most) "
    "  local text = '' "
    "  for _ = 1, math.random(0, most) do text = text .. parts[math.random(#parts)] end "
    "  return text "
    "end "
    "local items = {'a', 'b', '.', '.', '%a', '%W', '%d', '%z', '[ab]', '[^a]', '[]a-c%d]', "
    "'[a-]', "
    "  '*', '*', '+', '-', '?', '(', ')', '(.-)', '(a*)', '()', '%1', '%2', '%b()', '%f[%w]', "
    "  '^', '$', '%', '[', '%b', '%f', '%(', '\\0'} "
    "local lines = {} "
    "for i = 1, 5000 do "
    "  local pattern = draw(items, 4) "
    "  local subject = draw({'a', 'a', 'b', '1', ' ', '(', ')', ']', '-', '\\0'}, 8) "
    "  local start = math.random(-4, 10) "
    "  lines[i] = cjson.encode({pattern, subject, "
    "    {pcall(string.find, subject, pattern, start)}, {pcall(string.match, subject, pattern)}, "
    "    {pcall(string.gsub, subject, pattern, draw({'x', '%0', '%1', '%2', '%%'}, 2), start)}, "
    "    {pcall(string.gsub, subject, pattern, {a = 1, b = false})}, "
    "    {pcall(function() "
    "      local all = {} for part in subject:gmatch(pattern) do all[#all + 1] = part end "
    "      return all end)}}) "
    "end "
    "return lines";

TEST(random_patterns_match_as_they_do_in_redis)
{
    struct rng rng = rng_for_test();
    const int seed = (int)rng_below(&rng, INT32_MAX);
    const redisReply *theirs = client_call(client_connect(test_server_start_redis(NULL)),
                                           "EVAL %s 0 %d", RANDOM_PATTERNS, seed);
    const redisReply *ours = client_call(client_connect(test_server_start(ARGS(NO_TIME_LIMIT))),
                                         "EVAL %s 0 %d", RANDOM_PATTERNS, seed);
    ck_assert_uint_eq(theirs->elements, 5000);
    ck_assert_uint_eq(ours->elements, 5000);
    for (size_t i = 0; i < ours->elements; i++) {
        ck_assert_str_eq(ours->element[i]->str, theirs->element[i]->str);
    }
}
