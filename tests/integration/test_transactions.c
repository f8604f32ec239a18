#include <sys/resource.h>

#include "tests/integration/dialogue.h"

TEST(multi_goes_on_past_a_command_that_fails)
{
    struct wire *wire = wire_connect(test_server_start(NULL));
    DIALOGUE(wire, "MULTI\nSET a x\nINCR a\nSET b 1\nKEYS *\nEXEC\n",
             "+OK\r\n+QUEUED\r\n+QUEUED\r\n+QUEUED\r\n+QUEUED\r\n*4\r\n+OK\r\n"
             "-ERR value is not an integer or out of range\r\n+OK\r\n*2\r\n$1\r\na\r\n$1\r\nb\r\n");
    DIALOGUE(wire, "MULTI\nGET b\nEXEC\nMULTI\nEXEC\n",
             "+OK\r\n+QUEUED\r\n*1\r\n$1\r\n1\r\n+OK\r\n*0\r\n");
}

TEST(a_refused_command_dooms_the_transaction)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    static const char *const refused[] = {"NOSUCH", "GET", "SHUTDOWN", "CLIENT NOSUCH"};
    for (size_t i = 0; i < TEST_COUNT(refused); i++) {
        EXPECT(client, "OK", "MULTI");
        EXPECT_ERROR(client, "ERR", refused[i]);
        EXPECT(client, "QUEUED", "SET a 1");
        EXPECT(client, "-EXECABORT Transaction discarded because of previous errors.", "EXEC");
        EXPECT(client, "0", "EXISTS a");
    }
}

TEST(misplaced_transaction_commands_get_the_errors_that_redis_gives)
{
    struct wire *wire = wire_connect(test_server_start(NULL));
    DIALOGUE(wire, "EXEC\nDISCARD\n", "-ERR EXEC without MULTI\r\n-ERR DISCARD without MULTI\r\n");
    DIALOGUE(wire, "MULTI\nMULTI\nWATCH a\nEXEC\n",
             "+OK\r\n-ERR MULTI calls can not be nested\r\n"
             "-ERR WATCH inside MULTI is not allowed\r\n*0\r\n");
    DIALOGUE(wire, "WATCH a\nMULTI\nEXEC a\nEXEC\n",
             "+OK\r\n+OK\r\n-EXECABORT Transaction discarded because of: wrong number of arguments "
             "for 'exec' command\r\n-ERR EXEC without MULTI\r\n");
}

TEST(a_change_to_a_watched_key_stops_exec)
{
    const struct test_server *server = test_server_start(ARGS("--io-threads", "2"));
    struct wire *wire = wire_connect(server);
    struct wire *other = wire_connect(server);
    DIALOGUE(wire, "WATCH a b\nMULTI\nSET c 1\n", "+OK\r\n+OK\r\n+QUEUED\r\n");
    WIRE_EXPECT(other, "+OK\r\n", "SET", "b", "1");
    DIALOGUE(wire, "EXEC\nEXISTS c\n", "*-1\r\n:0\r\n");
    DIALOGUE(wire, "WATCH a\nSET a 1\nMULTI\nEXEC\n", "+OK\r\n+OK\r\n+OK\r\n*-1\r\n");
    DIALOGUE(wire, "WATCH a\nMULTI\nINCR a\nEXEC\n", "+OK\r\n+OK\r\n+QUEUED\r\n*1\r\n:2\r\n");
}

TEST(every_way_out_of_a_transaction_ends_its_watch)
{
    struct wire *wire = wire_connect(test_server_start(NULL));
    DIALOGUE(wire, "WATCH a\n", "+OK\r\n");
    DIALOGUE(wire, "UNWATCH\nSET a 1\nMULTI\nEXEC\nWATCH a\n",
             "+OK\r\n+OK\r\n+OK\r\n*0\r\n+OK\r\n");
    DIALOGUE(wire, "MULTI\nDISCARD\nSET a 1\nMULTI\nEXEC\nWATCH a\n",
             "+OK\r\n+OK\r\n+OK\r\n+OK\r\n*0\r\n+OK\r\n");
    DIALOGUE(wire, "RESET\nSET a 1\nMULTI\nEXEC\nWATCH a\n",
             "+RESET\r\n+OK\r\n+OK\r\n*0\r\n+OK\r\n");
    DIALOGUE(wire, "MULTI\nUNWATCH\nEXEC\nSET a 1\nMULTI\nEXEC\n",
             "+OK\r\n+QUEUED\r\n*1\r\n+OK\r\n+OK\r\n+OK\r\n*0\r\n");
}

TEST(a_client_may_leave_while_it_watches_and_queues)
{
    const struct test_server *server = test_server_start(NULL);
    struct test_client *other = client_connect(server);
    struct wire *wire = wire_connect(server);
    DIALOGUE(wire, "WATCH a\nMULTI\nSET a 1\n", "+OK\r\n+OK\r\n+QUEUED\r\n");
    wire_close(wire);
    WAIT_UNTIL(client_info(other, "connected_clients") == 1);
    EXPECT(other, "1", "SETNX a 2");
}

TEST(a_batch_is_rolled_back_whole_and_names_the_command_that_failed)
{
    struct test_server *server = test_server_start(NULL);
    struct wire *wire = wire_connect(server);
    DIALOGUE(wire, "SET a old\nBATCH\nDEL a\nSELECT 1\nSET b x\nINCR b\nSET c 1\nEXEC\nGET a\n",
             "+OK\r\n+OK\r\n+QUEUED\r\n+QUEUED\r\n+QUEUED\r\n+QUEUED\r\n+QUEUED\r\n"
             "-EXECABORT Transaction rolled back because command 4 ('incr') failed: "
             "ERR value is not an integer or out of range\r\n$3\r\nold\r\n");
    DIALOGUE(wire, "BATCH\nSET d 1\nINCR d\nEXEC\n",
             "+OK\r\n+QUEUED\r\n+QUEUED\r\n*2\r\n+OK\r\n:2\r\n");
    test_server_kill(server);
    test_server_launch(server);
    DIALOGUE(wire_connect(server), "MGET a d\nSELECT 1\nDBSIZE\n",
             "*2\r\n$3\r\nold\r\n$1\r\n2\r\n+OK\r\n:0\r\n");
}

TEST(a_batch_refuses_what_it_could_not_roll_back)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    EXPECT(client, "OK", "BATCH");
    EXPECT_ERROR(client, "not allowed inside a transaction", "CONFIG SET timeout 5");
    EXPECT_ERROR(client, "EXECABORT", "EXEC");
}

TEST(max_batch_size_bounds_what_is_queued_and_what_is_written)
{
    struct test_client *client = client_connect(test_server_start(ARGS("--max-batch-size", "4kb")));
    const struct bytes value = dialogue_repeat("v", 3000);
    EXPECT(client, "OK", "MULTI");
    EXPECT(client, "QUEUED", "SET a %b", value.data, value.size);
    EXPECT_ERROR(client, "4096 bytes (max-batch-size)", "SET b %b", value.data, value.size);
    EXPECT_ERROR(client, "EXECABORT", "EXEC");

    EXPECT(client, "OK", "MULTI");
    for (int i = 0; i < 500; i++) {
        EXPECT(client, "QUEUED", "INCR a");
    }
    EXPECT_ERROR(client, "max-batch-size", "EXEC");
    EXPECT(client, "0", "DBSIZE");
}

TEST(a_transaction_that_adds_data_is_refused_whole_when_memory_is_full)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    const struct bytes value = dialogue_repeat("v", 3 * 1024 * 1024);
    EXPECT(client, "OK", "SET a %b", value.data, value.size);
    EXPECT(client, "OK", "CONFIG SET maxmemory 1mb");
    EXPECT(client, "OK", "MULTI");
    EXPECT(client, "QUEUED", "DEL a");
    EXPECT(client, "QUEUED", "SET b 1");
    EXPECT_ERROR(client, "EXECABORT Transaction discarded because of: OOM", "EXEC");
    EXPECT(client, "1", "DEL a");
}

static void limit_file_size(const struct test_server *server, rlim_t size)
{
    const struct rlimit limit = {size, RLIM_INFINITY};
    ck_assert_int_eq(prlimit(server->pid, RLIMIT_FSIZE, &limit, NULL), 0);
}

static void hear_disk_error(struct wire *wire)
{
    const struct bytes reply = wire_read_reply(wire);
    ck_assert_msg(bytes_has_prefix(reply, LITERAL("-MISCONF ")), "%s", test_show(reply));
}

TEST(when_a_commit_fails_writes_get_one_error_each_and_reads_see_none_of_them)
{
    const struct test_server *server = test_server_start(NULL);
    struct wire *wire = wire_connect(server);
    WIRE_EXPECT(wire, "+OK\r\n", "SET", "a", "old");
    limit_file_size(server, 1);
    DIALOGUE(wire,
             "GET a\nSET a new\nGET a\nMULTI\nSET b 1\nGET b\nEXEC\nECHO hi\n"
             "SELECT 1\nSET a one\nGET a\nSELECT 0\nMGET a b\n",
             "$3\r\nold\r\n");
    hear_disk_error(wire);
    DIALOGUE_HEAR(wire, "$3\r\nold\r\n+OK\r\n+QUEUED\r\n+QUEUED\r\n");
    hear_disk_error(wire);
    DIALOGUE_HEAR(wire, "$2\r\nhi\r\n+OK\r\n");
    hear_disk_error(wire);
    DIALOGUE_HEAR(wire, "$-1\r\n+OK\r\n*2\r\n$3\r\nold\r\n$-1\r\n");
    limit_file_size(server, RLIM_INFINITY);
    DIALOGUE(wire, "SET a new\nGET a\n", "+OK\r\n$3\r\nnew\r\n");
}

TEST(a_watch_begun_beside_a_failed_commit_still_holds)
{
    const struct test_server *server = test_server_start(NULL);
    struct wire *wire = wire_connect(server);
    limit_file_size(server, 1);
    wire_send(wire, LITERAL("MSET x 1 y 2 z 3\nWATCH a\n"));
    hear_disk_error(wire);
    DIALOGUE_HEAR(wire, "+OK\r\n");
    limit_file_size(server, RLIM_INFINITY);
    WIRE_EXPECT(wire_connect(server), "+OK\r\n", "SET", "a", "1");
    DIALOGUE(wire, "MULTI\nEXEC\n", "+OK\r\n*-1\r\n");
}
