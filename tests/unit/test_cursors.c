/* The cursor table's limits, over an empty store and a clock that the test moves. */
#include "engine/store/store.h"
#include "server/commands/cursors.h"
#include "tests/support/fake_clock.h"
#include "tests/support/test.h"

static struct fake_clock fake;
static struct store *store;
static struct reader *reader;
static struct view view;
static struct cursors *cursors;
static struct buffer position;

static void tear_down(void *context)
{
    (void)context;
    buffer_free(&position);
    cursors_destroy(cursors);
    view_end(&view);
    view_return_reader(reader);
    struct store_stats stats;
    store_stats(store, &stats);
    ck_assert_uint_eq(stats.pins, 0);
    struct error error;
    ck_assert_int_eq(store_close(store, false, &error), MINIKV_OK);
}

static void set_up(void)
{
    fake_clock_init(&fake);
    struct store_options options = store_default_options();
    options.clock = &fake.clock;
    options.stepped = true;
    struct error error;
    ck_assert_int_eq(store_open(&options, &store, &error), MINIKV_OK);
    reader = view_take_reader(store);
    view_open(&view, store, reader);
    cursors = cursors_create(&fake.clock);
    test_defer(tear_down, NULL);
}

static bool is_known(uint64_t cursor)
{
    struct view past;
    return cursors_resume(cursors, cursor, &view, &past, &position) == MINIKV_OK;
}

/* Uses the cursor, which must be known. */
static bool is_pinned(uint64_t cursor)
{
    const uint64_t before = cursors_stats(cursors).scans_unpinned;
    ck_assert(is_known(cursor));
    return cursors_stats(cursors).scans_unpinned == before;
}

static uint64_t read_page(uint64_t cursor, const char *last_key)
{
    ck_assert(cursor == CURSOR_START || is_known(cursor));
    uint64_t next = 0;
    ck_assert_int_eq(cursors_advance(cursors, cursor, &view, bytes_of_text(last_key), &next),
                     MINIKV_OK);
    ck_assert(next > 0 && next < 100000000000000);
    return next;
}

/* Abandons enough scans to fill the table twice, each after `pages` pages. */
static void flood(int pages)
{
    const char *key = test_format("%1000d", 0);
    for (int i = 0; i < 2 * CURSORS_MEMORY_LIMIT / 1000; i++) {
        uint64_t cursor = CURSOR_START;
        for (int page = 0; page < pages; page++) {
            cursor = read_page(cursor, key);
        }
    }
    ck_assert_uint_le(cursors_stats(cursors).memory_bytes, CURSORS_MEMORY_LIMIT);
    ck_assert_uint_le(cursors_stats(cursors).pins, CURSORS_PIN_LIMIT);
}

static void pass_time(int64_t duration_ms)
{
    fake_clock_advance(&fake, duration_ms);
    cursors_tick(cursors);
}

TEST(a_repeated_page_leads_to_the_same_cursor_and_another_page_to_another)
{
    set_up();
    const uint64_t first = read_page(CURSOR_START, "a");
    const uint64_t second = read_page(first, "b");
    ck_assert_uint_eq(read_page(first, "b"), second);
    ck_assert_uint_ne(read_page(first, "c"), second);
    ck_assert(is_pinned(second));
    assert_bytes_equal(buffer_bytes(&position), LITERAL("b"));
}

TEST_LOOP(a_first_page_outlasts_any_flood_that_follows_it, 3)
{
    set_up();
    const uint64_t slow = read_page(CURSOR_START, "a");
    flood(_i + 1);
    ck_assert(is_pinned(slow));
}

TEST(a_scan_that_began_before_a_flood_keeps_its_place_from_page_to_page)
{
    set_up();
    uint64_t cursor = read_page(CURSOR_START, "a");
    flood(2);
    cursor = read_page(cursor, test_format("%2000d", 0));
    cursor = read_page(cursor, test_format("%3000d", 0));
    flood(2);
    ck_assert(is_pinned(cursor));
}

TEST(in_a_full_table_a_continued_scan_outranks_untried_ones)
{
    set_up();
    flood(1);
    const char *key = test_format("%1000d", 1);
    const uint64_t untried = read_page(CURSOR_START, key);
    const uint64_t retried = read_page(CURSOR_START, key);
    const uint64_t continued = read_page(retried, key);
    flood(1);
    ck_assert(!is_known(untried));
    ck_assert(is_pinned(retried));
    ck_assert(is_pinned(continued));
}

TEST(one_long_scan_displaces_only_its_own_old_cursors)
{
    set_up();
    const char *key = test_format("%1000d", 0);
    const uint64_t other = read_page(CURSOR_START, "a");
    const uint64_t first = read_page(CURSOR_START, key);
    uint64_t cursor = first;
    for (int page = 0; page < 10000; page++) {
        cursor = read_page(cursor, key);
    }
    ck_assert(!is_known(first));
    ck_assert(is_pinned(cursor));
    ck_assert(is_pinned(other));
    ck_assert_uint_lt(cursors_stats(cursors).memory_bytes, CURSORS_MEMORY_LIMIT / 4);
}

TEST(an_idle_scan_loses_its_pin_and_is_counted_once)
{
    set_up();
    const uint64_t idle = read_page(CURSOR_START, "a");
    const uint64_t busy = read_page(CURSOR_START, "a");
    pass_time(CURSORS_PIN_IDLE_MS - 1);
    ck_assert(is_pinned(busy));
    pass_time(1);
    ck_assert_uint_eq(cursors_stats(cursors).pins, 1);
    read_page(read_page(idle, "b"), "c");
    read_page(idle, "b");
    ck_assert(is_pinned(busy));
    ck_assert_uint_eq(cursors_stats(cursors).scans_unpinned, 1);
}

TEST(a_finished_scan_soon_gives_up_its_pin)
{
    set_up();
    const uint64_t last = read_page(CURSOR_START, "a");
    cursors_finish(cursors, last);
    pass_time(9999);
    ck_assert_uint_eq(cursors_stats(cursors).pins, 1);
    pass_time(1);
    ck_assert_uint_eq(cursors_stats(cursors).pins, 0);
}

TEST(an_idle_cursor_lasts_a_day_and_then_leaves_nothing_behind)
{
    set_up();
    const uint64_t cursor = read_page(CURSOR_START, "a");
    for (int hour = 0; hour < 23; hour++) {
        pass_time(3600 * 1000);
    }
    ck_assert(is_known(cursor));
    for (int hour = 0; hour < 25; hour++) {
        pass_time(3600 * 1000);
    }
    ck_assert(!is_known(cursor));
    ck_assert_uint_eq(cursors_stats(cursors).memory_bytes, 0);
}
