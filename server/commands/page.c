#include "server/commands/page.h"

#include "server/commands/cursors.h"
#include "server/commands/operands.h"
#include "server/commands/services.h"
#include "server/commands/traversal.h"

enum {
    DEFAULT_COUNT = 10,
    LEAST_EXAMINED = 1000, /* so that a rare pattern does not take a round trip for ten keys */
    PAGE_SIZE_LIMIT = 64 * 1024 * 1024,
};

bool page_start(struct page *page, struct call *call, struct bytes cursor)
{
    const size_t reply_limit = traversal_reply_limit(call);
    *page = (struct page){
        .count = DEFAULT_COUNT,
        .size_limit = reply_limit < PAGE_SIZE_LIMIT ? reply_limit : PAGE_SIZE_LIMIT,
        .elements = {.protocol = call->reply->protocol},
    };
    /* Some clients start with an empty cursor, which Redis takes for 0. */
    if (cursor.size > 0 && !number_parse_uint64(cursor, &page->cursor)) {
        call_fail(call, "ERR invalid cursor");
        return false;
    }
    return true;
}

void page_free(struct page *page)
{
    reply_free(&page->elements);
}

static bool parse_count(struct call *call, struct bytes argument, uint64_t *count)
{
    int64_t parsed = 0;
    if (!operand_integer(call, argument, &parsed)) {
        return false;
    }
    if (parsed < 1) {
        call_fail_syntax(call);
        return false;
    }
    *count = (uint64_t)parsed;
    return true;
}

bool page_parse_option(struct page *page, struct call *call, size_t index, struct bytes *pattern)
{
    const bool has_value = index + 1 < call->count;
    if (has_value && argument_is(call->arguments[index], "match")) {
        *pattern = call->arguments[index + 1];
        return true;
    }
    if (has_value && argument_is(call->arguments[index], "count")) {
        return parse_count(call, call->arguments[index + 1], &page->count);
    }
    call_fail_syntax(call);
    return false;
}

bool page_resume(const struct page *page, struct call *call, struct view *past,
                 struct buffer *position)
{
    *past = *call->view;
    if (page->cursor == CURSOR_START) {
        return true;
    }
    const enum minikv_status status =
        cursors_resume(call->services->cursors, page->cursor, call->view, past, position);
    if (status == MINIKV_NOT_FOUND) {
        call_fail(call, "ERR invalid cursor: it is unknown, too old, or from before a restart; "
                        "start again from 0");
    } else if (status != MINIKV_OK) {
        call_fail_memory(call);
    }
    return status == MINIKV_OK;
}

bool page_is_full(const struct page *page)
{
    return page->found == page->count || page->elements.size >= page->size_limit ||
           (page->examined >= page->count && page->examined >= LEAST_EXAMINED);
}

void page_reply(const struct page *page, struct call *call, size_t element_count,
                const struct bytes *position)
{
    struct cursors *cursors = call->services->cursors;
    uint64_t next = CURSOR_START;
    if (page->elements.failed ||
        (position != NULL &&
         cursors_advance(cursors, page->cursor, call->view, *position, &next) != MINIKV_OK)) {
        call_fail_memory(call);
        return;
    }
    if (position == NULL) {
        cursors_finish(cursors, page->cursor);
    }
    uint8_t digits[NUMBER_INTEGER_SIZE];
    reply_array(call->reply, 2);
    call_reply_bytes(call, number_format_uint64(next, digits));
    reply_array(call->reply, element_count);
    reply_raw(call->reply, page->elements.data, page->elements.size);
}
