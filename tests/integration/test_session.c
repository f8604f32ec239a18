#include "tests/integration/dialogue.h"

#define WRONGPASS "-WRONGPASS invalid username-password pair or user is disabled.\r\n"
#define NOAUTH "-NOAUTH Authentication required.\r\n"

TEST(hello_switches_the_protocol_and_describes_the_server)
{
    struct wire *wire = wire_connect(test_server_start(NULL));
    const struct bytes id = wire_call(wire, ARGS("CLIENT", "ID"));
    const char *expected = test_format(
        "%%7\r\n$6\r\nserver\r\n$5\r\nredis\r\n$7\r\nversion\r\n$5\r\n7.2.0\r\n$5\r\nproto\r\n:"
        "3\r\n"
        "$2\r\nid\r\n%.*s$4\r\nmode\r\n$10\r\nstandalone\r\n$4\r\nrole\r\n$6\r\nmaster\r\n"
        "$7\r\nmodules\r\n*0\r\n",
        (int)id.size, (const char *)id.data);
    assert_bytes_equal(wire_call(wire, ARGS("HELLO", "3", "SETNAME", "me")),
                       bytes_of_text(expected));
    DIALOGUE(wire, "HELLO 4\nHELLO 2 NOSUCH\nGET a\nCLIENT GETNAME\n",
             "-NOPROTO unsupported protocol version\r\n"
             "-ERR Syntax error in HELLO option 'NOSUCH'\r\n_\r\n$2\r\nme\r\n");
    ck_assert(bytes_has_prefix(wire_call(wire, ARGS("HELLO", "2")), LITERAL("*14\r\n")));
    WIRE_EXPECT(wire, "$-1\r\n", "GET", "a");
}

TEST(only_the_whole_password_admits_a_client)
{
    struct wire *wire = wire_connect(test_server_start(ARGS("--requirepass", "sesame")));
    DIALOGUE(wire, "GET a\nSET a 1\nPING\nMULTI\nWATCH a\nSHUTDOWN\n",
             NOAUTH NOAUTH NOAUTH NOAUTH NOAUTH NOAUTH);
    DIALOGUE(wire, "AUTH sesam\nAUTH sesames\nAUTH \"sesame\\x00\"\nAUTH ''\nAUTH other sesame\n",
             WRONGPASS WRONGPASS WRONGPASS WRONGPASS WRONGPASS);
    DIALOGUE(wire, "HELLO 3 AUTH default no\nGET a\n", WRONGPASS NOAUTH);
    ck_assert(bytes_has_prefix(wire_call(wire, ARGS("HELLO", "3")), LITERAL("-NOAUTH HELLO")));
    DIALOGUE(wire, "AUTH sesame\nGET a\nAUTH no\nGET a\n", "+OK\r\n$-1\r\n" WRONGPASS "$-1\r\n");
    DIALOGUE(wire, "RESET\nGET a\n", "+RESET\r\n" NOAUTH);
    wire_call(wire, ARGS("HELLO", "3", "AUTH", "default", "sesame"));
    WIRE_EXPECT(wire, "_\r\n", "GET", "a");
}

TEST(a_new_password_holds_at_once_but_spares_those_already_in)
{
    const struct test_server *server = test_server_start(ARGS("--io-threads", "2"));
    struct wire *wire = wire_connect(server);
    DIALOGUE(wire, "CONFIG SET requirepass new\nPING\nAUTH new\n", "+OK\r\n+PONG\r\n+OK\r\n");
    DIALOGUE(wire_connect(server), "PING\nAUTH new\nPING\n", NOAUTH "+OK\r\n+PONG\r\n");
}

TEST(the_password_reaches_no_log)
{
    struct test_server *server = test_server_start(
        ARGS("--requirepass", "sesame", "--loglevel", "debug", "--slowlog-log-slower-than", "0"));
    struct test_client *client = client_connect(server);
    EXPECT(client, "OK", "AUTH sesame");
    client_call(client, "HELLO 2 AUTH default sesame");
    EXPECT(client, "shown", "ECHO shown");
    const char *slow = client_text(client, client_call(client, "SLOWLOG GET"));
    ck_assert_ptr_nonnull(strstr(slow, "shown"));
    ck_assert_ptr_null(strstr(slow, "sesame"));
    test_server_stop(server);
    ck_assert_ptr_null(strstr(test_server_output(server), "sesame"));
}

TEST(reset_puts_the_session_back)
{
    struct wire *wire = wire_connect(test_server_start(NULL));
    wire_call(wire, ARGS("HELLO", "3", "SETNAME", "me"));
    DIALOGUE(wire, "SELECT 2\nSET a 1\nMULTI\nRESET\nGET a\nCLIENT GETNAME\n",
             "+OK\r\n+OK\r\n+OK\r\n+RESET\r\n$-1\r\n$-1\r\n");
}

TEST(nothing_runs_after_quit)
{
    const struct test_server *server = test_server_start(NULL);
    struct wire *wire = wire_connect(server);
    DIALOGUE(wire, "SET a 1\nQUIT\nSET a 2\n", "+OK\r\n+OK\r\n");
    wire_expect_closed(wire);
    WIRE_EXPECT(wire_connect(server), "$1\r\n1\r\n", "GET", "a");
}

TEST(client_list_shows_the_connections_of_every_loop)
{
    const struct test_server *server = test_server_start(ARGS("--io-threads", "2"));
    struct test_client *client = client_connect(server);
    struct test_client *other = client_connect(server);
    const long long id = client_integer(other, "CLIENT ID");
    EXPECT(other, "OK", "CLIENT SETNAME worker");
    EXPECT(other, "OK", "CLIENT SETINFO LIB-NAME lib");
    EXPECT(other, "OK", "CLIENT SETINFO lib-ver 1.2");
    EXPECT_ERROR(other, "cannot contain spaces", "CLIENT SETNAME %s", "a\nid=9");
    EXPECT(other, "OK", "SELECT 3");
    EXPECT(other, "OK", "MULTI");
    EXPECT(other, "QUEUED", "GET a");

    const char *line = client_call(client, "CLIENT LIST ID %lld", id)->str;
    const char *const parts[] = {test_format("id=%lld addr=127.0.0.1:", id),
                                 " name=worker ",
                                 " flags=x db=3 ",
                                 " multi=1 qbuf=0 qbuf-free=0 argv-mem=0 multi-mem=",
                                 " obl=0 oll=0 omem=0 tot-mem=",
                                 " cmd=get ",
                                 " resp=2 lib-name=lib lib-ver=1.2\n"};
    for (size_t i = 0; i < TEST_COUNT(parts); i++) {
        ck_assert_msg(strstr(line, parts[i]) != NULL, "no '%s' in %s", parts[i], line);
    }
    ck_assert_str_eq(strchr(line, '\n'), "\n");
    ck_assert_ptr_nonnull(strstr(client_call(client, "CLIENT INFO")->str, "cmd=client|info"));
    EXPECT(client, "", "CLIENT LIST TYPE replica");
}

TEST(client_kill_closes_those_that_match)
{
    const struct test_server *server = test_server_start(ARGS("--io-threads", "2"));
    struct test_client *client = client_connect(server);
    struct test_client *by_id = client_connect(server);
    struct test_client *by_address = client_connect(server);
    struct wire *watcher = wire_connect(server);
    WIRE_EXPECT(watcher, "+OK\r\n", "WATCH", "a");

    const long long id = client_integer(by_id, "CLIENT ID");
    EXPECT(client, "1", "CLIENT KILL ID %lld", id);
    EXPECT(client, "0", "CLIENT KILL ID %lld", id);
    ck_assert_ptr_null(client_try_read(by_id));

    const char *address = strstr(client_call(by_address, "CLIENT INFO")->str, " addr=") + 6;
    EXPECT(client, "OK", "CLIENT KILL %b", address, strcspn(address, " "));
    EXPECT(client, "-ERR No such client", "CLIENT KILL 127.0.0.1:1");
    ck_assert_ptr_null(client_try_read(by_address));

    WAIT_UNTIL(client_info(client, "connected_clients") == 2);
    EXPECT(client, "1", "CLIENT KILL TYPE normal USER default");
    wire_expect_closed(watcher);
    EXPECT(client, "1", "CLIENT KILL SKIPME no");
    ck_assert_ptr_null(client_try_read(client));
}

TEST(client_maint_notifications_is_refused_and_the_connection_stays_usable)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    EXPECT_ERROR(client, "unknown subcommand", "CLIENT MAINT_NOTIFICATIONS ON");
    EXPECT(client, "OK", "SET k v");
}

TEST(the_connect_sequence_of_stackexchange_redis_is_answered)
{
    const struct test_server *server = test_server_start(NULL);
    struct test_client *client = client_connect(server);
    EXPECT(client, "OK", "CLIENT SETNAME host(SE.Redis)");
    ck_assert_int_gt(client_integer(client, "CLIENT ID"), 0);
    EXPECT(client, "[databases, 16]", "CONFIG GET databases");
    EXPECT(client, "[timeout, 0]", "CONFIG GET timeout");
    ck_assert_int_eq(client_call(client, "CONFIG GET replica-read-only")->type, REDIS_REPLY_ARRAY);
    ck_assert_ptr_nonnull(strstr(client_call(client, "INFO replication")->str, "role:master"));
    const char *info = client_call(client, "INFO server")->str;
    ck_assert_ptr_nonnull(strstr(info, "redis_version:7.2.0"));
    ck_assert_ptr_nonnull(strstr(info, "redis_mode:standalone"));
    ck_assert_ptr_nonnull(strstr(info, "run_id:"));
    EXPECT_ERROR(client, "cluster support disabled", "CLUSTER NODES");
    const struct bytes tracer = LITERAL("\0\xff\r\n\x80");
    const redisReply *echo = client_call(client, "ECHO %b", tracer.data, tracer.size);
    assert_bytes_equal(bytes_of(echo->str, echo->len), tracer);
    EXPECT(client_connect(server), "[subscribe, changes, 1]", "SUBSCRIBE changes");
}
