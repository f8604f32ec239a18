/* What SCAN promises a client. The limits of the cursor table are in tests/unit/test_cursors.c. */
#include "server/commands/cursors.h"
#include "tests/integration/numbered_keys.h"
#include "tests/support/wire.h"

struct scan {
    const char *cursor;
    size_t next_key;
};

/* Reads a page, which must go on with the numbered keys. False after the last. */
static bool turn_page(struct test_client *client, struct scan *scan, int count)
{
    const redisReply *reply = client_call(client, "SCAN %s COUNT %d", scan->cursor, count);
    ck_assert_msg(reply->type == REDIS_REPLY_ARRAY, "%s", client_text(client, reply));
    scan->cursor = test_format("%s", reply->element[0]->str);
    ck_assert_uint_le(strlen(scan->cursor), 14);
    scan->next_key += numbered_keys_check(reply->element[1], scan->next_key);
    return strcmp(scan->cursor, "0") != 0;
}

static struct scan begin(struct test_client *client, int count)
{
    struct scan scan = {"0", 0};
    ck_assert(turn_page(client, &scan, count));
    return scan;
}

/* Returns how many keys the whole scan saw. */
static size_t finish(struct test_client *client, struct scan scan, int count)
{
    while (turn_page(client, &scan, count)) {
    }
    return scan.next_key;
}

static void flood(struct test_client *client, int scans)
{
    for (int i = 0; i < scans; i++) {
        client_queue(client, "SCAN 0 COUNT %d", 1 + i % 3);
    }
    for (int i = 0; i < scans; i++) {
        ck_assert_int_eq(client_read(client)->type, REDIS_REPLY_ARRAY);
    }
}

static struct test_client *start_with_keys(size_t count)
{
    struct test_client *client = client_connect(test_server_start(NULL));
    numbered_keys_set(client, 0, count, "v");
    return client;
}

TEST(an_empty_database_gives_one_empty_page)
{
    WIRE_EXPECT(wire_connect(test_server_start(NULL)), "*2\r\n$1\r\n0\r\n*0\r\n", "SCAN", "0");
}

TEST(a_scan_that_fits_its_first_page_takes_no_cursor)
{
    struct test_client *client = start_with_keys(2);
    EXPECT(client, "[0, [key:000000, key:000001]]", "SCAN 0 COUNT 2");
    ck_assert_int_eq(client_info(client, "scan_cursors"), 0);
    ck_assert_int_eq(client_info(client, "scan_pins"), 0);
}

TEST(a_scan_sees_the_keys_as_they_were_at_cursor_zero)
{
    struct test_client *client = start_with_keys(4000);
    const struct scan small = begin(client, 7);
    const struct scan sliced = begin(client, 1500);
    EXPECT(client, "1000", "DELPREFIX key:002");
    EXPECT(client, "OK", "MSET key:003000:new v a v");
    numbered_keys_set(client, 4000, 7000, "v");
    ck_assert_uint_eq(finish(client, small, 100), 4000);
    EXPECT(client, "OK", "FLUSHALL");
    ck_assert_uint_eq(finish(client, sliced, 1500), 4000);
    ck_assert_int_eq(client_info(client, "scans_unpinned"), 0);
}

TEST(a_scan_that_begins_in_a_transaction_sees_its_writes_so_far)
{
    struct test_client *client = start_with_keys(20);
    EXPECT(client, "OK", "MULTI");
    EXPECT(client, "QUEUED", "SET key:000020 v");
    EXPECT(client, "QUEUED", "SCAN 0 COUNT 5");
    EXPECT(client, "QUEUED", "DEL key:000010 key:000020");
    const redisReply *page = client_call(client, "EXEC")->element[1];
    const struct scan scan = {test_format("%s", page->element[0]->str), 5};
    ck_assert_uint_eq(finish(client, scan, 5), 21);
}

TEST(a_cursor_works_on_any_connection_while_its_keys_are_deleted)
{
    struct test_server *server = test_server_start(ARGS("--io-threads", "4"));
    numbered_keys_set(client_connect(server), 0, 100, "v");
    struct scan scan = {"0", 0};
    for (bool more = true; more;) {
        struct test_client *client = client_connect(server);
        const size_t first = scan.next_key;
        more = turn_page(client, &scan, 10);
        for (size_t i = first; i < scan.next_key; i++) {
            EXPECT(client, "1", "DEL %s", numbered_key(i));
        }
    }
    ck_assert_uint_eq(scan.next_key, 100);
}

TEST(a_cursor_sent_again_gives_the_same_page_even_the_last)
{
    struct test_client *client = start_with_keys(30);
    const char *cursor = begin(client, 10).cursor;
    for (int page = 1; page < 3; page++) {
        const redisReply *reply = client_call(client, "SCAN %s", cursor);
        const char *next = test_format("%s", reply->element[0]->str);
        const char *first_time = test_format("%s", client_text(client, reply));
        EXPECT(client, "10", "DELPREFIX key:0000%d", page);
        numbered_keys_set(client, 1000, 3000, "v");
        EXPECT(client, first_time, "SCAN %s", cursor);
        cursor = next;
    }
    ck_assert_str_eq(cursor, "0");
}

TEST(a_literal_prefix_is_sought_and_other_patterns_are_filtered)
{
    struct test_client *client = start_with_keys(5000);
    EXPECT(client, "[0, [key:004208, key:004209]]", "SCAN 0 MATCH key:00420[89]");
    EXPECT(client, "[0, [key:004208]]", "SCAN 0 MATCH \\key:004208");
    EXPECT(client, "[0, []]", "SCAN 0 MATCH key");
    int pages = 0;
    size_t found = 0;
    const char *cursor = "0";
    do {
        const redisReply *reply = client_call(client, "SCAN %s MATCH *999", cursor);
        cursor = test_format("%s", reply->element[0]->str);
        found += reply->element[1]->elements;
        pages++;
    } while (strcmp(cursor, "0") != 0);
    ck_assert_uint_eq(found, 5);
    ck_assert_int_eq(pages, 5);
}

TEST(an_unknown_cursor_is_an_error_and_so_is_one_from_before_a_restart)
{
    struct test_server *server = test_server_start(NULL);
    struct test_client *client = client_connect(server);
    numbered_keys_set(client, 0, 30, "v");
    const struct scan scan = begin(client, 10);
    test_server_restart(server);
    client = client_connect(server);
    flood(client, 100);
    EXPECT_ERROR(client, "invalid cursor", "SCAN %s", scan.cursor);
    EXPECT_ERROR(client, "invalid cursor", "SCAN 17");
    ck_assert_int_eq(client_info(client, "scan_cursors_unknown"), 2);
}

TEST(a_flood_of_abandoned_scans_leaves_an_earlier_scan_its_view)
{
    struct test_client *client = start_with_keys(100);
    const struct scan slow = begin(client, 10);
    flood(client, 10000);
    const struct scan late = begin(client, 10);
    EXPECT(client, "100", "DELPREFIX key:");
    ck_assert_int_le(client_info(client, "scan_pins"), CURSORS_PIN_LIMIT);
    ck_assert_uint_eq(finish(client, slow, 10), 100);
    ck_assert_uint_eq(finish(client, late, 10), 100);
}

TEST(a_scan_that_loses_its_pin_goes_on_with_current_data_and_is_counted)
{
    struct test_client *client = start_with_keys(100);
    flood(client, CURSORS_PIN_LIMIT);
    const struct scan scan = begin(client, 10);
    flood(client, CURSORS_PIN_LIMIT);
    numbered_keys_set(client, 100, 150, "v");
    ck_assert_uint_eq(finish(client, scan, 10), 150);
    ck_assert_int_eq(client_info(client, "scans_unpinned"), 1);
}
