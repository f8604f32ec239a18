/* SCAN. */
#include <stdlib.h>

#include "server/commands/cursors.h"
#include "server/commands/families.h"
#include "server/commands/operands.h"
#include "server/commands/page.h"
#include "server/commands/stats.h"
#include "server/commands/traversal.h"

struct key_scan {
    struct long_read read;
    struct page page;
    struct traversal traversal;
    bool has_type;
    struct bytes type;
    bool full;
    struct buffer last_key; /* once it is full */
};

static bool is_wanted(const struct key_scan *scan, const struct entry *entry)
{
    return (!scan->has_type || argument_is(scan->type, operand_type_name(entry))) &&
           traversal_accepts(&scan->traversal, entry);
}

/* A full page still looks for one key more, to learn whether it is the last page. */
static bool visit(void *context, struct call *call, const struct entry *entry)
{
    (void)call;
    struct key_scan *scan = context;
    struct page *page = &scan->page;
    if (scan->full) {
        return false;
    }
    const struct bytes key = entry_key(entry);
    if (is_wanted(scan, entry)) {
        reply_bulk(&page->elements, key.data, key.size);
        page->found++;
    }
    page->examined++;
    scan->full = page_is_full(page);
    if (scan->full && !buffer_assign(&scan->last_key, key)) {
        page->elements.failed = true;
    }
    return true;
}

static bool step(struct long_read *read, struct call *call)
{
    struct key_scan *scan = (struct key_scan *)read;
    struct traversal *traversal = &scan->traversal;
    struct view past;
    if (!page_resume(&scan->page, call, &past,
                     traversal->has_position ? NULL : &traversal->position)) {
        return true;
    }
    traversal->has_position |= scan->page.cursor != CURSOR_START;

    const enum traversal_state state = traversal_slice(traversal, call, &past, visit, scan);
    if (state == TRAVERSAL_FINISHED || state == TRAVERSAL_STOPPED) {
        const struct bytes last_key = buffer_bytes(&scan->last_key);
        page_reply(&scan->page, call, scan->page.found,
                   state == TRAVERSAL_STOPPED ? &last_key : NULL);
    }
    return state != TRAVERSAL_PAUSED;
}

static void destroy(struct long_read *read)
{
    struct key_scan *scan = (struct key_scan *)read;
    traversal_free(&scan->traversal);
    page_free(&scan->page);
    buffer_free(&scan->last_key);
    free(scan);
}

static bool parse_options(struct key_scan *scan, struct call *call)
{
    struct bytes pattern = bytes_of_text("*");
    for (size_t i = 2; i < call->count; i += 2) {
        if (i + 1 < call->count && argument_is(call->arguments[i], "type")) {
            scan->has_type = true;
            scan->type = call->arguments[i + 1];
        } else if (!page_parse_option(&scan->page, call, i, &pattern)) {
            return false;
        }
    }
    return traversal_match(&scan->traversal, call, pattern);
}

static void scan_keys(struct call *call)
{
    struct key_scan *scan = malloc(sizeof *scan);
    if (scan == NULL) {
        call_fail_memory(call);
        return;
    }
    *scan = (struct key_scan){.read = {step, destroy}};
    if (!page_start(&scan->page, call, call->arguments[1]) || !parse_options(scan, call)) {
        destroy(&scan->read);
        return;
    }
    stats_count(call->stats, STAT_SCANS, 1);
    call_read_in_slices(call, &scan->read);
}

/* clang-format off */
static const struct command commands[] = {
    {"scan", scan_keys, -2, COMMAND_READ | COMMAND_ON_LOOP, {0, 0, 0},
     "cursor [MATCH pattern] [COUNT count] [TYPE type]",
     "Returns a page of keys in order, as they were at cursor 0, and the next cursor.", NULL},
    {0},
};
/* clang-format on */

const struct family scan_family = {"generic", "Scanning", commands};
