#include "server/commands/events.h"
#include "tests/support/test.h"

TEST(events_come_back_in_order_without_those_taken_back)
{
    struct events events = {0};
    events_add(&events, EVENT_STRING, "set", 3, LITERAL("a\0b"));
    const size_t size = events.log.size;
    events_add(&events, EVENT_STRING, "append", 0, LITERAL("undone"));
    events.log.size = size;
    events_add(&events, EVENT_GENERIC, "del", 0, LITERAL(""));

    size_t offset = 0;
    struct event event;
    ck_assert(events_next(&events, &offset, &event));
    ck_assert_str_eq(event.name, "set");
    ck_assert_int_eq(event.database, 3);
    assert_bytes_equal(event.key, LITERAL("a\0b"));
    ck_assert(events_next(&events, &offset, &event));
    ck_assert_int_eq(event.class, EVENT_GENERIC);
    assert_bytes_equal(event.key, LITERAL(""));
    ck_assert(!events_next(&events, &offset, &event));
    buffer_free(&events.log);
}
