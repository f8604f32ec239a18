/* What hashes promise beyond the replies that the differential test compares. */
#include <stdlib.h>

#include "tests/integration/crowd.h"
#include "tests/integration/dialogue.h"
#include "tests/integration/numbered_keys.h"

enum {
    LARGE = 5000, /* fields: several slices, and a tree of three levels */
};

static struct test_client *connect_to_new_server(void)
{
    return client_connect(test_server_start(ARGS(FOUR_LOOPS)));
}

static void fill(struct test_client *client, const char *key, size_t count, const char *value)
{
    for (size_t i = 0; i < count; i++) {
        client_queue(client, "HSET %s %s %s", key, numbered_key(i), value);
    }
    for (size_t i = 0; i < count; i++) {
        ck_assert_int_eq(client_read(client)->type, REDIS_REPLY_INTEGER);
    }
}

TEST(fields_come_in_byte_order_and_as_a_map_in_resp3)
{
    struct wire *wire = wire_connect(test_server_start(NULL));
    DIALOGUE(wire, "HSET h b 2 a 1 b 3\r\nHGETALL h\r\n",
             ":2\r\n*4\r\n$1\r\na\r\n$1\r\n1\r\n$1\r\nb\r\n$1\r\n3\r\n");
    wire_call(wire, ARGS("HELLO", "3"));
    DIALOGUE(wire, "HGETALL h\r\n", "%2\r\n$1\r\na\r\n$1\r\n1\r\n$1\r\nb\r\n$1\r\n3\r\n");
}

static long long log_bytes_of_one_change(struct test_client *client, const char *key)
{
    const long long before = client_info(client, "aof_current_size");
    EXPECT(client, "0", "HSET %s %s changed", key, numbered_key(5));
    return client_info(client, "aof_current_size") - before;
}

TEST(changing_a_field_logs_as_much_in_a_large_hash_as_in_a_small_one)
{
    struct test_client *client = connect_to_new_server();
    fill(client, "small", 10, "v");
    fill(client, "large", LARGE, "v");
    const long long small = log_bytes_of_one_change(client, "small");
    ck_assert(small > 0 && small < 100);
    ck_assert_int_eq(log_bytes_of_one_change(client, "large"), small);
}

static struct bytes call_with_every_field(struct wire *wire, const char *name, size_t words_each)
{
    struct bytes *words = test_keep(calloc(2 + LARGE * words_each, sizeof *words));
    words[0] = bytes_of_text(name);
    words[1] = LITERAL("h");
    for (size_t i = 0; i < LARGE * words_each; i++) {
        words[2 + i] = bytes_of_text(numbered_key(i / words_each));
    }
    wire_send_command(wire, words, 2 + LARGE * words_each);
    return wire_read_reply(wire);
}

/* A version for each field would take about a hundred times the memory, until the commit. */
TEST(a_command_with_many_fields_is_one_change_and_is_replayed_whole)
{
    struct test_server *server = test_server_start(NULL);
    struct wire *wire = wire_connect(server);
    assert_bytes_equal(call_with_every_field(wire, "HSET", 2), LITERAL(":5000\r\n"));
    DIALOGUE(wire, "COPY h copy\nHDEL h key:000009 missing key:000009\n", ":1\r\n:1\r\n");
    assert_bytes_equal(call_with_every_field(wire, "HDEL", 1), LITERAL(":4999\r\n"));
    ck_assert_int_eq(client_info(client_connect(server), "rdb_changes_since_last_save"), 4);
    test_server_kill(server);
    test_server_launch(server);
    struct test_client *client = client_connect(server);
    EXPECT(client, "[copy]", "KEYS *");
    ck_assert_uint_eq(numbered_keys_check(client_call(client, "HVALS copy"), 0), LARGE);
}

TEST(a_change_to_any_field_breaks_a_watch_and_a_failed_one_does_not)
{
    struct test_server *server = test_server_start(ARGS(FOUR_LOOPS));
    struct wire *wire = wire_connect(server);
    struct test_client *other = client_connect(server);
    DIALOGUE(wire, "HSET h f text g 1\r\nWATCH h\r\n", ":2\r\n+OK\r\n");
    EXPECT(other, "0", "HDEL h missing");
    EXPECT(other, "0", "HSETNX h f again");
    EXPECT_ERROR(other, "not an integer", "HINCRBY h f 1");
    DIALOGUE(wire, "MULTI\r\nEXEC\r\nWATCH h\r\n", "+OK\r\n*0\r\n+OK\r\n");
    EXPECT(other, "1", "HDEL h g");
    DIALOGUE(wire, "MULTI\r\nEXEC\r\n", "+OK\r\n*-1\r\n");
}

TEST(a_batch_or_a_command_that_fails_halfway_leaves_the_hash_as_it_was)
{
    struct test_client *client = client_connect(test_server_start(ARGS("--max-value-size", "8")));
    EXPECT(client, "2", "HSET h a 1 b 2");
    EXPECT_ERROR(client, "max-value-size", "HSET h a changed c 123456789");
    EXPECT_ERROR(client, "field name", "HSET h a changed 123456789 v");
    EXPECT(client, "OK", "BATCH");
    EXPECT(client, "QUEUED", "HDEL h a b");
    EXPECT(client, "QUEUED", "HSET h c text");
    EXPECT(client, "QUEUED", "HINCRBY h c 1");
    EXPECT_ERROR(client, "rolled back", "EXEC");
    EXPECT(client, "[a, 1, b, 2]", "HGETALL h");
}

TEST(a_hash_keeps_its_deadline_and_starts_afresh_after_it)
{
    struct test_server *server = test_server_start(NULL);
    struct test_client *client = client_connect(server);
    EXPECT(client, "2", "HSET h a 1 b 2");
    EXPECT(client, "1", "PEXPIREAT h 99999999999999");
    EXPECT(client, "2", "HINCRBY h a 1");
    EXPECT(client, "1", "HDEL h b");
    EXPECT(client, "99999999999999", "PEXPIRETIME h");
    EXPECT(client, "1", "PEXPIRE h 1");
    WAIT_UNTIL(client_integer(client, "HLEN h") == 0);
    EXPECT(client, "1", "HSET h c 3");
    test_server_restart(server);
    client = client_connect(server);
    EXPECT(client, "[c, 3]", "HGETALL h");
    EXPECT(client, "-1", "TTL h");
}

TEST_LOOP(copies_and_renamed_hashes_stay_apart_across_a_kill, 2)
{
    struct test_server *server = test_server_start(NULL);
    struct test_client *client = client_connect(server);
    fill(client, "first", LARGE, "v");
    EXPECT(client, "1", "COPY first copy");
    EXPECT(client, "0", "HSET copy %s changed", numbered_key(7));
    if (_i == 1) {
        EXPECT(client, "OK", "SAVE");
    }
    EXPECT(client, "OK", "RENAME first renamed");
    EXPECT(client, "1", "HDEL renamed %s", numbered_key(0));
    test_server_kill(server);
    test_server_launch(server);

    client = client_connect(server);
    EXPECT(client, "[copy, renamed]", "KEYS *");
    EXPECT(client, "changed", "HGET copy %s", numbered_key(7));
    EXPECT(client, "v", "HGET renamed %s", numbered_key(7));
    ck_assert_uint_eq(numbered_keys_check(client_call(client, "HKEYS copy"), 0), LARGE);
    ck_assert_uint_eq(numbered_keys_check(client_call(client, "HKEYS renamed"), 1), LARGE - 1);
}

TEST(fields_count_as_memory_and_their_hash_is_evicted_whole)
{
    struct test_client *client = connect_to_new_server();
    const char *value = test_format("%01000d", 0);
    fill(client, "h", LARGE, value);
    const long long usage = client_integer(client, "MEMORY USAGE h");
    ck_assert(usage > LARGE * 1000LL && usage < LARGE * 1500LL);
    ck_assert_int_ge(client_info(client, "used_memory"), usage);

    EXPECT(client, "OK", "CONFIG SET maxmemory 3mb");
    EXPECT_ERROR(client, "OOM", "HSET h more v");
    EXPECT(client, "1", "HDEL h %s", numbered_key(0));
    EXPECT(client, "OK", "CONFIG SET maxmemory-policy allkeys-lru");
    WAIT_UNTIL(client_info(client, "evicted_keys") == 1);
    EXPECT(client, "0", "HLEN h");
    ck_assert_int_lt(client_info(client, "used_memory"), usage / 2);
}

TEST(redis_cli_finds_the_biggest_hash)
{
    struct test_server *server = test_server_start(NULL);
    fill(client_connect(server), "big", 300, "v");
    const struct process_result result =
        process_run(ARGS("redis-cli", "-p", test_format("%d", server->port), "--bigkeys"));
    ck_assert_int_eq(result.status, 0);
    ck_assert_ptr_nonnull(strstr(result.output, "has 300 fields"));
}

static void rewrite_first_and_last(struct member *member)
{
    const char *first = numbered_key(0);
    const char *last = numbered_key(LARGE - 1);
    for (int round = 0; !member->crowd->dismissed; round++) {
        client_call(member->client, "HSET h %s %d %s %d", first, round, last, round);
    }
}

TEST(a_hash_that_is_read_in_slices_shows_one_instant)
{
    struct test_server *server = test_server_start(ARGS(FOUR_LOOPS));
    struct test_client *client = client_connect(server);
    fill(client, "h", LARGE, "v");
    struct crowd *crowd = crowd_start(server, 2, rewrite_first_and_last, NULL);
    for (int i = 0; i < 30; i++) {
        const redisReply *values = client_call(client, "HVALS h");
        ck_assert_uint_eq(values->elements, LARGE);
        ck_assert_str_eq(values->element[0]->str, values->element[LARGE - 1]->str);
    }
    crowd_finish(crowd);
}

TEST(a_reply_that_would_cost_the_connection_is_an_error_instead)
{
    struct test_client *client = connect_to_new_server();
    fill(client, "h", LARGE, "v");
    EXPECT_ERROR(client, "reply is larger", "HRANDFIELD h -9223372036854775807");
    EXPECT(client, "OK", "CONFIG SET client-output-buffer-limit %s", "normal 100000 0 0");
    EXPECT_ERROR(client, "reply is larger than 50000 bytes", "HGETALL h");
    EXPECT(client, "5000", "HLEN h");
}

/* Follows a scan to its end. Its fields must be consecutive from `first`; returns how many. */
static size_t scan_from(struct test_client *client, const char *cursor, size_t first,
                        const char *pattern, int count)
{
    size_t found = 0;
    do {
        const redisReply *page =
            client_call(client, "HSCAN h %s NOVALUES MATCH %s COUNT %d", cursor, pattern, count);
        ck_assert_uint_le(page->element[1]->elements, (size_t)count);
        found += numbered_keys_check(page->element[1], first + found);
        cursor = test_format("%s", page->element[0]->str);
    } while (strcmp(cursor, "0") != 0);
    return found;
}

TEST(a_scan_returns_each_matching_field_once_in_order)
{
    struct test_client *client = connect_to_new_server();
    fill(client, "h", LARGE, "v");
    ck_assert_uint_eq(scan_from(client, "0", 0, "*", 100), LARGE);
    ck_assert_uint_eq(scan_from(client, "0", 0, "*", 3000), LARGE);
    ck_assert_uint_eq(scan_from(client, "0", 1200, "key:0012*", 7), 100);
    ck_assert_uint_eq(scan_from(client, "0", 4990, "*499?", 3), 10);
    EXPECT_ERROR(client, "invalid cursor", "HSCAN h 12345");
}

TEST(a_scan_sees_the_hash_as_it_was_at_cursor_0)
{
    struct test_client *client = connect_to_new_server();
    fill(client, "h", 300, "v");
    const redisReply *page = client_call(client, "HSCAN h 0");
    ck_assert_uint_eq(page->element[1]->elements, 20);
    const char *cursor = test_format("%s", page->element[0]->str);
    EXPECT(client, "OK", "SET h replaced");
    ck_assert_uint_eq(scan_from(client, cursor, 10, "*", 50), 290);
}

TEST(a_small_hash_is_scanned_in_one_page)
{
    struct test_client *client = connect_to_new_server();
    fill(client, "h", 128, "v");
    const redisReply *page = client_call(client, "HSCAN h 0 COUNT 1");
    ck_assert_str_eq(page->element[0]->str, "0");
    ck_assert_uint_eq(page->element[1]->elements, 256);
}

static size_t number_of(const redisReply *field)
{
    return strtoul(field->str + strlen("key:"), NULL, 10);
}

TEST(a_sample_of_several_slices_repeats_no_field)
{
    struct test_client *client = connect_to_new_server();
    fill(client, "h", LARGE, "v");
    const redisReply *sample = client_call(client, "HRANDFIELD h %d", LARGE - 1);
    ck_assert_uint_eq(sample->elements, LARGE - 1);
    bool seen[LARGE] = {0};
    for (size_t i = 0; i < sample->elements; i++) {
        ck_assert(!seen[number_of(sample->element[i])]);
        seen[number_of(sample->element[i])] = true;
    }
}

/* Each ordered pair is due 200 times, and the bounds are seven standard deviations away. */
TEST_LOOP(every_sample_is_about_as_likely, 2)
{
    struct test_client *client = connect_to_new_server();
    fill(client, "h", 3, "v");
    const bool may_repeat = _i == 1;
    const int draws = may_repeat ? 1800 : 1200;
    int drawn[3][3] = {0};
    for (int i = 0; i < draws; i++) {
        client_queue(client, "HRANDFIELD h %d", may_repeat ? -2 : 2);
    }
    for (int i = 0; i < draws; i++) {
        const redisReply *pair = client_read(client);
        drawn[number_of(pair->element[0])][number_of(pair->element[1])]++;
    }
    for (int i = 0; i < 9; i++) {
        const int times = drawn[i / 3][i % 3];
        ck_assert(i / 3 == i % 3 && !may_repeat ? times == 0 : times > 100 && times < 300);
    }
}
