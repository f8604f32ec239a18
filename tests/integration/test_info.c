#include <stdlib.h>

#include "tests/support/client.h"
#include "tests/support/scratch.h"

static const char *info(struct test_client *client, const char *sections)
{
    return test_format("%s", client_call(client, test_format("INFO %s", sections))->str);
}

static void expect_part(const char *text, const char *part)
{
    ck_assert_msg(strstr(text, part) != NULL, "no %s in %.1500s", part, text);
}

static double decimal(struct test_client *client, const char *field)
{
    const char *label = test_format("\n%s:", field);
    const char *text = info(client, "");
    expect_part(text, label);
    return atof(strstr(text, label) + strlen(label));
}

TEST(info_has_what_clients_look_for)
{
    struct test_server *server = test_server_start(ARGS("--maxmemory", "1536mb"));
    struct test_client *client = client_connect(server);
    static const char *const LINES[] = {
        "redis_version:7.2.0", "redis_mode:standalone",       "loading:0",
        "role:master",         "maxmemory_policy:noeviction", "maxmemory_human:1.50G",
        "aof_enabled:1",       "connected_clients:1",         "blocked_clients:0",
        "cluster_enabled:0",   "aof_last_write_status:ok",    "rdb_last_bgsave_time_sec:-1",
    };
    const char *text = info(client, "");
    for (size_t i = 0; i < TEST_COUNT(LINES); i++) {
        expect_part(text, test_format("\r\n%s\r\n", LINES[i]));
    }
    ck_assert_int_eq(client_info(client, "process_id"), server->pid);
    ck_assert_int_eq(client_info(client, "tcp_port"), server->port);
}

TEST(the_run_id_is_forty_digits_and_new_at_each_start)
{
    struct test_server *server = test_server_start(NULL);
    const char *first = strstr(info(client_connect(server), "server"), "run_id:") + 7;
    test_server_restart(server);
    const char *second = strstr(info(client_connect(server), "server"), "run_id:") + 7;
    ck_assert_uint_eq(strspn(first, "0123456789abcdef"), 40);
    ck_assert_int_ne(strncmp(first, second, 40), 0);
}

TEST(sections_are_chosen_as_in_redis)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    ck_assert_str_eq(info(client, "KEYSPACE cluster"),
                     "# Cluster\r\ncluster_enabled:0\r\n\r\n# Keyspace\r\n");
    ck_assert_ptr_null(strstr(info(client, ""), "# Commandstats"));
    ck_assert_ptr_null(strstr(info(client, "default"), "# Commandstats"));
    expect_part(info(client, "default commandstats"), "# Commandstats");
    expect_part(info(client, "everything"), "# Commandstats");
}

static void do_known_work(struct test_server *server, struct test_client *client)
{
    struct test_client *other = client_connect(server);
    EXPECT(client, "OK", "MSET a 1 b 2 c x");
    EXPECT(other, "OK", "SET d 4 EX 1000");
    EXPECT(client, "1", "GET a");
    EXPECT(other, "2", "GET b");
    EXPECT(other, "(nil)", "GET nope");
    EXPECT(client, "1", "DEL a");
    EXPECT(client, "[b, c, d]", "KEYS *");
    EXPECT_ERROR(client, "not an integer", "INCR c");
    EXPECT_ERROR(client, "wrong number", "GET");
    EXPECT(client, "OK", "FSYNC");
}

TEST(counts_add_up_over_the_loops_and_start_again_at_a_reset)
{
    static const struct {
        const char *field;
        long long count;
    } COUNTS[] = {
        {"keyspace_hits", 2},        {"keyspace_misses", 1},     {"total_keys_written", 4},
        {"total_keys_deleted", 1},   {"total_scans", 1},         {"total_read_commands", 4},
        {"total_write_commands", 4}, {"total_error_replies", 2}, {"total_connections_received", 1},
    };
    struct test_server *server = test_server_start(ARGS("--io-threads", "2"));
    struct test_client *client = client_connect(server);
    for (int round = 0; round < 2; round++) {
        EXPECT(client, "OK", "CONFIG RESETSTAT");
        ck_assert(decimal(client, "read_latency_p99_usec") == 0);
        ck_assert(decimal(client, "write_latency_p99_usec") == 0);
        do_known_work(server, client);
        for (size_t i = 0; i < TEST_COUNT(COUNTS); i++) {
            const long long count = client_info(client, COUNTS[i].field);
            ck_assert_msg(count == COUNTS[i].count, "%s is %lld", COUNTS[i].field, count);
        }
        expect_part(info(client, "commandstats"), "cmdstat_get:calls=3,usec=");
        expect_part(info(client, "commandstats"), "rejected_calls=1,failed_calls=0\r\n");
        expect_part(info(client, "commandstats"), "rejected_calls=0,failed_calls=1\r\n");
        expect_part(info(client, "keyspace"), "db0:keys=3,expires=1,avg_ttl=");
        ck_assert(decimal(client, "read_latency_p99_usec") > 0);
        ck_assert(decimal(client, "write_latency_p50_usec") > 0);
        ck_assert(decimal(client, "fsync_latency_p50_usec") > 0);
    }
}

TEST(the_peak_of_memory_outlasts_the_data_until_a_reset)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    const long long empty = client_info(client, "used_memory");
    EXPECT(client, "OK", "SET k %b", test_keep(calloc(1, 4000000)), (size_t)4000000);
    WAIT_UNTIL(client_info(client, "used_memory") >= empty + 4000000);
    EXPECT(client, "1", "DEL k");
    WAIT_UNTIL(client_info(client, "used_memory") < empty + 2000000);
    ck_assert_int_ge(client_info(client, "used_memory_peak"), empty + 4000000);
    EXPECT(client, "OK", "CONFIG RESETSTAT");
    ck_assert_int_lt(client_info(client, "used_memory_peak"), empty + 2000000);
}

TEST(work_shows_in_the_rates)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    WAIT_UNTIL(client_info(client, "instantaneous_ops_per_sec") > 5);
    WAIT_UNTIL(decimal(client, "instantaneous_input_kbps") > 0);
    WAIT_UNTIL(decimal(client, "instantaneous_output_kbps") > 1);
}

TEST(a_path_cannot_forge_a_field)
{
    struct test_server *server = test_server_new(NULL);
    server->config_file = scratch_path("a\r\nrole:slave");
    scratch_write(server->config_file, LITERAL(""));
    test_server_launch(server);
    expect_part(info(client_connect(server), "server"), "/a??role:slave\r\n");
}
