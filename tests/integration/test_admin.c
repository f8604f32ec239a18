/* CONFIG, COMMAND, SLOWLOG and the small diagnostics. */
#include <stdlib.h>
#include <time.h>

#include "tests/support/client.h"
#include "tests/support/wire.h"

static const char *const SAME_AS_REDIS[] = {
    "CONFIG",
    "CONFIG nope",
    "CONFIG GET",
    "CONFIG GET nope",
    "CONFIG GET MaxMemory maxmemory",
    "CONFIG GET databases",
    "CONFIG GET timeout",
    "CONFIG GET save",
    "CONFIG GET TCP-KEEP*",
    "CONFIG GET replica-read-only",
    "CONFIG GET proto-max-bulk-len",
    "CONFIG SET timeout",
    "CONFIG SET timeout 1 port",
    "CONFIG SET nope 1",
    "CONFIG SET timeout x nope 1",
    "CONFIG SET timeout 1 Timeout 2",
    "CONFIG SET TIMEOUT x",
    "CONFIG SET timeout -1",
    "CONFIG SET daemonize yes",
    "CONFIG SET dir /",
    "CONFIG SET logfile x",
    "CONFIG SET databases 4",
    "CONFIG SET maxmemory 1x",
    "CONFIG SET maxmemory-policy x",
    "CONFIG SET appendfsync x",
    "CONFIG SET protected-mode x",
    "CONFIG SET save 1",
    "CONFIG SET save \"0 1\"",
    "CONFIG SET proto-max-bulk-len 1",
    "CONFIG SET maxclients 0",
    "CONFIG SET slowlog-max-len -1",
    "CONFIG SET client-output-buffer-limit x",
    "CONFIG SET client-output-buffer-limit \"x 1 1 1\"",
    "CONFIG SET client-output-buffer-limit \"normal x 1 1\"",
    "CONFIG SET client-output-buffer-limit \"normal 9mb 8m 7\"",
    "CONFIG GET client-output-*",
    "CONFIG SET maxmemory 2GB save \"9000 1 8000 2\"",
    "CONFIG GET maxmemory",
    "CONFIG GET save",
    "CONFIG REWRITE",
    "CONFIG RESETSTAT",
    "CONFIG RESETSTAT x",

    "COMMAND nope",
    "COMMAND COUNT x",
    "COMMAND INFO nope get|x",
    "COMMAND DOCS nope",
    "COMMAND GETKEYS get",
    "COMMAND GETKEYS nope a",
    "COMMAND GETKEYS ping a",
    "COMMAND GETKEYS get a b",
    "COMMAND GETKEYS SET a b EX 1",
    "COMMAND GETKEYS mset a 1 b 2",
    "COMMAND GETKEYS del a b c",
    "COMMAND GETKEYS rename a b",
    "COMMAND GETKEYS memory usage a",
    "COMMAND LIST x",
    "COMMAND LIST FILTERBY x y",
    "COMMAND LIST FILTERBY MODULE x",
    "COMMAND LIST FILTERBY ACLCAT nope",
    "COMMAND LIST FILTERBY PATTERN CONFIG|G*",

    "SLOWLOG",
    "SLOWLOG GET -2",
    "SLOWLOG GET x",
    "SLOWLOG GET 1 2",
    "SLOWLOG GET 0",
    "SLOWLOG RESET",
    "MEMORY USAGE nope",
    "MEMORY USAGE a b",
    "MEMORY USAGE a SAMPLES",
    "MEMORY USAGE a SAMPLES -1",
    "MEMORY USAGE a SAMPLES x",
    "MEMORY USAGE a SAMPLES 0",
    "ROLE",
    "TIME x",
    "MODULE LIST",
    "LATENCY LATEST",
    "LATENCY HISTORY x",
    "LATENCY RESET",
    "LATENCY HISTOGRAM nope",
    "INFO nope",
    "INFO cluster",
    "INFO keyspace MODULES",
    "BGSAVE x",
    "BGSAVE SCHEDULE x",
    "SAVE",
    "SAVE x",
    "MULTI",
    "SAVE",
    "EXEC",
};

TEST_LOOP(replies_are_those_of_redis_in_both_protocols, 2)
{
    struct wire *redis = wire_connect(test_server_start_redis(NULL));
    struct wire *minikv = wire_connect(test_server_start(NULL));
    wire_call(redis, ARGS("HELLO", _i == 0 ? "2" : "3"));
    wire_call(minikv, ARGS("HELLO", _i == 0 ? "2" : "3"));
    for (size_t i = 0; i < TEST_COUNT(SAME_AS_REDIS); i++) {
        const struct bytes line = bytes_of_text(test_format("%s\r\n", SAME_AS_REDIS[i]));
        wire_send(redis, line);
        wire_send(minikv, line);
        const struct bytes expected = wire_read_reply(redis);
        const struct bytes actual = wire_read_reply(minikv);
        ck_assert_msg(bytes_equal(actual, expected), "%s: %s, but Redis says %s", SAME_AS_REDIS[i],
                      test_show(actual), test_show(expected));
    }
}

TEST(config_set_holds_for_the_next_command_and_for_other_clients)
{
    struct test_server *server = test_server_start(ARGS("--io-threads", "2"));
    struct wire *wire = wire_connect(server);
    wire_send(wire, LITERAL("SET a 12345\r\nCONFIG SET max-value-size 4 requirepass new\r\n"
                            "AUTH new\r\nSET b 12345\r\n"));
    assert_bytes_equal(wire_read(wire, 19), LITERAL("+OK\r\n+OK\r\n+OK\r\n-ERR"));
    for (int i = 0; i < 2; i++) {
        struct test_client *client = client_connect(server);
        EXPECT_ERROR(client, "NOAUTH", "GET a");
        EXPECT(client, "OK", "AUTH new");
        EXPECT_ERROR(client, "max-value-size", "SET b 12345");
    }
}

TEST(a_name_in_an_error_cannot_forge_a_reply)
{
    struct wire *wire = wire_connect(test_server_start(NULL));
    WIRE_EXPECT(wire, "-ERR Unknown option or number of arguments for CONFIG SET - 'a  +OK'\r\n",
                "CONFIG", "SET", "a\r\n+OK", "1");
}

TEST(command_info_has_the_shape_of_rediss)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    EXPECT(client,
           "[[mset, -3, [write, denyoom], 1, -1, 2, [@write, @string, @slow], [], [[flags, [RW], "
           "begin_search, [type, index, spec, [index, 1]], find_keys, [type, range, spec, "
           "[lastkey, -1, keystep, 2, limit, 0]]]], []], (nil)]",
           "COMMAND INFO MSET nope");
    const long long count = client_integer(client, "COMMAND COUNT");
    ck_assert_int_eq((long long)client_call(client, "COMMAND")->elements, count);
    ck_assert_int_eq((long long)client_call(client, "COMMAND DOCS")->elements, 2 * count);
    ck_assert_int_gt((long long)client_call(client, "COMMAND LIST")->elements, count);
    ck_assert_uint_eq(client_call(client, "COMMAND INFO slowlog")->element[0]->element[9]->elements,
                      4);
}

TEST(redis_cli_shows_help_from_command_docs)
{
    if (!process_is_installed("redis-cli")) {
        test_skip("redis-cli is not installed");
    }
    const char *port = test_format("%d", test_server_start(NULL)->port);
    const char *help = process_run(ARGS("redis-cli", "-p", port, "help", "range")).output;
    ck_assert_msg(strstr(help, "min max [LIMIT count] [REV] [KEYSONLY]") != NULL, "%s", help);
    help = process_run(ARGS("redis-cli", "-p", port, "help", "config", "get")).output;
    ck_assert_msg(strstr(help, "pattern [pattern ...]") != NULL, "%s", help);
}

static struct test_client *client_with_everything_slow(void)
{
    return client_connect(test_server_start(ARGS("--slowlog-log-slower-than", "0")));
}

static const char *latest_slow_arguments(struct test_client *client)
{
    return client_text(client, client_call(client, "SLOWLOG GET 1")->element[0]->element[3]);
}

TEST(the_slow_log_has_reads_and_writes_newest_first)
{
    struct test_client *client = client_with_everything_slow();
    const long long before = time(NULL);
    EXPECT(client, "OK", "CLIENT SETNAME worker");
    EXPECT(client, "OK", "SET k v");
    EXPECT(client, "v", "GET k");
    const redisReply *log = client_call(client, "SLOWLOG GET 2");
    ck_assert_uint_eq(log->elements, 2);
    redisReply **read = log->element[0]->element;
    redisReply **write = log->element[1]->element;
    ck_assert_int_eq(read[0]->integer, write[0]->integer + 1);
    ck_assert_int_ge(write[1]->integer, before);
    ck_assert_str_eq(client_text(client, read[3]), "[GET, k]");
    ck_assert_str_eq(client_text(client, write[3]), "[SET, k, v]");
    ck_assert_ptr_nonnull(strstr(write[4]->str, "127.0.0.1:"));
    ck_assert_str_eq(write[5]->str, "worker");
}

TEST(the_slow_log_keeps_to_its_length_and_can_be_switched_off)
{
    struct test_client *client = client_with_everything_slow();
    for (int i = 0; i < 200; i++) {
        EXPECT(client, "PONG", "PING");
    }
    EXPECT(client, "128", "SLOWLOG LEN");
    ck_assert_uint_eq(client_call(client, "SLOWLOG GET")->elements, 10);
    ck_assert_uint_eq(client_call(client, "SLOWLOG GET -1")->elements, 128);
    EXPECT(client, "OK", "CONFIG SET slowlog-max-len 3 slowlog-log-slower-than -1");
    EXPECT(client, "3", "SLOWLOG LEN");
    EXPECT(client, "OK", "SLOWLOG RESET");
    EXPECT(client, "[]", "SLOWLOG GET");
}

TEST(the_slow_log_cuts_long_commands_as_redis_does)
{
    struct test_client *redis =
        client_connect(test_server_start_redis(ARGS("--slowlog-log-slower-than", "0")));
    struct test_client *minikv = client_with_everything_slow();
    const char *command = test_format("EXISTS %0128d %0129d", 1, 2);
    for (int arguments = 3; arguments < 36; arguments++) {
        client_call(redis, command);
        client_call(minikv, command);
        ck_assert_str_eq(latest_slow_arguments(minikv), latest_slow_arguments(redis));
        command = test_format("%s k", command);
    }
}

TEST(no_password_reaches_the_slow_log)
{
    struct test_client *client = client_with_everything_slow();
    EXPECT(client, "OK", "CONFIG SET timeout 0 RequirePass hunter1");
    ck_assert_str_eq(latest_slow_arguments(client),
                     "[CONFIG, SET, timeout, 0, RequirePass, (redacted)]");
    EXPECT(client, "OK", "AUTH hunter1");
    client_call(client, "HELLO 2 AUTH default hunter1");
    client_call(client, "CONFIG SET requirepas hunter2");
    EXPECT(client, "OK", "MULTI");
    EXPECT(client, "QUEUED", "CONFIG SET requirepass hunter3");
    EXPECT(client, "[OK]", "EXEC");
    ck_assert_ptr_null(
        strstr(client_text(client, client_call(client, "SLOWLOG GET -1")), "hunter"));
}

TEST(memory_usage_follows_the_size_of_the_value)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    EXPECT(client, "OK", "SET small %0100d", 0);
    EXPECT(client, "1000000", "SETRANGE large 0 %b", test_keep(calloc(1, 1000000)),
           (size_t)1000000);
    const long long small = client_integer(client, "MEMORY USAGE small");
    const long long large = client_integer(client, "MEMORY USAGE large SAMPLES 5");
    ck_assert(small >= 105 && small < 200);
    ck_assert(large >= 1000000 && large < 1200000);
}

TEST(time_is_the_machines)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    const long long before = time(NULL);
    const redisReply *now = client_call(client, "TIME");
    ck_assert_int_ge(atoll(now->element[0]->str), before);
    ck_assert_int_le(atoll(now->element[0]->str), time(NULL) + 1);
    ck_assert_int_lt(atoll(now->element[1]->str), 1000000);
}
