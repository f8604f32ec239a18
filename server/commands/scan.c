/* SCAN. Where a page ends depends only on the keys that the scan's view sees, never on how the walk
 * was sliced or on what has been written since: that is what makes a cursor repeatable. */
#include <stdlib.h>

#include "server/commands/cursors.h"
#include "server/commands/families.h"
#include "server/commands/operands.h"
#include "server/commands/services.h"
#include "server/commands/traversal.h"

enum {
    DEFAULT_COUNT = 10,
    LEAST_EXAMINED = 1000, /* so that a rare pattern does not take a round trip for ten keys */
    PAGE_SIZE_LIMIT = 64 * 1024 * 1024,
};

struct page {
    struct long_read read;
    struct traversal traversal;
    uint64_t cursor;
    bool has_type;
    struct bytes type;
    uint64_t count;
    size_t size_limit;

    uint64_t examined;
    size_t found;
    struct reply keys; /* kept aside, because the next cursor goes before them */
    bool full;
    struct buffer last_key; /* once it is full */
};

static bool is_wanted(const struct page *page, const struct entry *entry)
{
    return (!page->has_type || argument_is(page->type, operand_type_name(entry))) &&
           traversal_accepts(&page->traversal, entry);
}

/* A full page still looks for one key more, to learn whether it is the last page. */
static bool visit(void *context, struct call *call, const struct entry *entry)
{
    (void)call;
    struct page *page = context;
    if (page->full) {
        return false;
    }
    const struct bytes key = entry_key(entry);
    if (is_wanted(page, entry)) {
        reply_bulk(&page->keys, key.data, key.size);
        page->found++;
    }
    page->examined++;
    page->full = page->found == page->count || page->keys.size >= page->size_limit ||
                 (page->examined >= page->count && page->examined >= LEAST_EXAMINED);
    if (page->full && !buffer_assign(&page->last_key, key)) {
        page->keys.failed = true;
    }
    return true;
}

/* Finds the view that the scan began with and, for the first slice, its position. */
static bool resume(struct page *page, struct call *call, struct view *past)
{
    *past = *call->view;
    if (page->cursor == CURSOR_START) {
        return true;
    }
    struct traversal *traversal = &page->traversal;
    const enum minikv_status status =
        cursors_resume(call->services->cursors, page->cursor, call->view, past,
                       traversal->has_position ? NULL : &traversal->position);
    traversal->has_position = true;
    if (status == MINIKV_NOT_FOUND) {
        call_fail(call, "ERR invalid cursor: it is unknown, too old, or from before a restart; "
                        "start again from 0");
    } else if (status != MINIKV_OK) {
        call_fail_memory(call);
    }
    return status == MINIKV_OK;
}

static void reply_page(const struct page *page, struct call *call, bool last)
{
    struct cursors *cursors = call->services->cursors;
    uint64_t next = CURSOR_START;
    if (page->keys.failed ||
        (!last && cursors_advance(cursors, page->cursor, call->view, buffer_bytes(&page->last_key),
                                  &next) != MINIKV_OK)) {
        call_fail_memory(call);
        return;
    }
    if (last) {
        cursors_finish(cursors, page->cursor);
    }
    uint8_t digits[NUMBER_INTEGER_SIZE];
    reply_array(call->reply, 2);
    call_reply_bytes(call, number_format_uint64(next, digits));
    reply_array(call->reply, page->found);
    if (page->found > 0) {
        reply_raw(call->reply, page->keys.data, page->keys.size);
    }
}

static bool step(struct long_read *read, struct call *call)
{
    struct page *page = (struct page *)read;
    struct view past;
    if (!resume(page, call, &past)) {
        return true;
    }
    const enum traversal_state state = traversal_slice(&page->traversal, call, &past, visit, page);
    if (state == TRAVERSAL_FINISHED || state == TRAVERSAL_STOPPED) {
        reply_page(page, call, state == TRAVERSAL_FINISHED);
    }
    return state != TRAVERSAL_PAUSED;
}

static void destroy(struct long_read *read)
{
    struct page *page = (struct page *)read;
    traversal_free(&page->traversal);
    reply_free(&page->keys);
    buffer_free(&page->last_key);
    free(page);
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

static bool parse(struct page *page, struct call *call)
{
    /* Some clients start with an empty cursor, which Redis takes for 0. */
    if (call->arguments[1].size > 0 && !number_parse_uint64(call->arguments[1], &page->cursor)) {
        call_fail(call, "ERR invalid cursor");
        return false;
    }
    struct bytes pattern = bytes_of_text("*");
    for (size_t i = 2; i < call->count; i += 2) {
        const struct bytes option = i + 1 < call->count ? call->arguments[i] : bytes_of_text("");
        if (argument_is(option, "match")) {
            pattern = call->arguments[i + 1];
        } else if (argument_is(option, "type")) {
            page->has_type = true;
            page->type = call->arguments[i + 1];
        } else if (!argument_is(option, "count")) {
            call_fail_syntax(call);
            return false;
        } else if (!parse_count(call, call->arguments[i + 1], &page->count)) {
            return false;
        }
    }
    return traversal_match(&page->traversal, call, pattern);
}

static void scan(struct call *call)
{
    struct page *page = malloc(sizeof *page);
    if (page == NULL) {
        call_fail_memory(call);
        return;
    }
    const size_t reply_limit = traversal_reply_limit(call);
    *page = (struct page){
        .read = {step, destroy},
        .count = DEFAULT_COUNT,
        .size_limit = reply_limit < PAGE_SIZE_LIMIT ? reply_limit : PAGE_SIZE_LIMIT,
        .keys = {.protocol = call->reply->protocol},
    };
    if (!parse(page, call)) {
        destroy(&page->read);
        return;
    }
    stats_count(call->stats, STAT_SCANS, 1);
    call_read_in_slices(call, &page->read);
}

/* clang-format off */
static const struct command commands[] = {
    {"scan", scan, -2, COMMAND_READ | COMMAND_ON_LOOP, {0, 0, 0},
     "cursor [MATCH pattern] [COUNT count] [TYPE type]",
     "Returns a page of keys in order, as they were at cursor 0, and the next cursor.", NULL},
    {0},
};
/* clang-format on */

const struct family scan_family = {"generic", "Scanning", commands};
