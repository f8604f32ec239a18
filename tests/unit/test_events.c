#include "server/commands/events.h"
#include "tests/support/test.h"

TEST(events_come_back_in_order_without_those_taken_back)
{
    struct events events = {0};
    ck_assert(events_add(&events, &(struct event){"set", 7, 3, LITERAL("a\0b"), {0}, 0}));
    const size_t size = events.log.size;
    ck_assert(events_add(&events, &(struct event){"append", 8, 0, LITERAL("undone"), {0}, 0}));
    events.log.size = size;
    ck_assert(events_add(&events, &(struct event){NULL, 9, 0, LITERAL(""), LITERAL("hello"), 0}));

    struct event event;
    ck_assert(events_take(&events, 9, &event));
    ck_assert_str_eq(event.name, "set");
    ck_assert_int_eq(event.database, 3);
    assert_bytes_equal(event.subject, LITERAL("a\0b"));
    ck_assert(!events_take(&events, 9, &event));
    ck_assert(events_take(&events, 10, &event));
    assert_bytes_equal(event.subject, LITERAL(""));
    assert_bytes_equal(event.payload, LITERAL("hello"));
    ck_assert(!events_take(&events, UINT64_MAX, &event));
    buffer_free(&events.log);
}
