/* Scanning a container. A scan's position is a name: the next page starts at the first member that
 * is not below it. So a scan that has lost its pin still returns no member twice. */
#include <stdlib.h>

#include "engine/base/glob.h"
#include "server/commands/containers.h"
#include "server/commands/page.h"
#include "server/commands/stats.h"
#include "server/commands/traversal.h"

enum {
    SMALL_CONTAINER = 128 /* members; as in Redis, they come in one page whatever COUNT says */
};

struct member_scan {
    struct long_read read;
    struct page page;
    struct traversal filter; /* its pattern, prefix and position; no keys are walked */
    enum minikv_type type;
    enum member_parts parts;
};

/* The container as the scan sees it. False if it has failed the call. */
static bool find_members(const struct member_scan *scan, struct call *call, struct buffer *position,
                         const struct members **members)
{
    struct view past;
    if (!page_resume(&scan->page, call, &past, position)) {
        return false;
    }
    const struct bytes key = call->arguments[1];
    const struct entry *entry = position != NULL ? view_get(&past, call->database, key)
                                                 : view_peek(&past, call->database, key);
    if (entry != NULL && entry_type(entry) != scan->type) {
        call_fail_type(call);
        return false;
    }
    *members = entry != NULL ? entry_members(entry) : NULL;
    return true;
}

static void reply_page(const struct member_scan *scan, struct call *call,
                       const struct bytes *position)
{
    page_reply(&scan->page, call, scan->page.found * (scan->parts == MEMBER_BOTH ? 2 : 1),
               position);
}

/* Returns about how many steps that took. */
static uint64_t examine(struct member_scan *scan, struct member member)
{
    struct page *page = &scan->page;
    const size_t size_before = page->elements.size;
    if (!scan->filter.has_pattern || glob_match(scan->filter.pattern, member.name)) {
        container_reply_member(&page->elements, member, scan->parts);
        page->found++;
    }
    page->examined++;
    return (uint64_t)member.name.size * scan->filter.pattern.size + page->elements.size -
           size_before;
}

/* Names can be long and cursors keep their positions, so this is no more of `next` than it takes
 * to tell it from the name before. */
static struct bytes position_between(struct bytes previous, struct bytes next)
{
    return bytes_of(next.data, bytes_shared_prefix(previous, next) + 1);
}

static bool step(struct long_read *read, struct call *call)
{
    struct member_scan *scan = (struct member_scan *)read;
    const struct members *members = NULL;
    if (!find_members(scan, call, NULL, &members)) {
        return true;
    }
    const struct bytes prefix = scan->filter.range.prefix;
    struct bytes position = buffer_bytes(&scan->filter.position);
    position = bytes_compare(position, prefix) < 0 ? prefix : position;
    struct members_cursor cursor = {.members = members,
                                    .rank = members_rank(members, position, false)};

    struct member member;
    uint64_t steps = 0;
    for (size_t i = 0; members_next(&cursor, &member) && bytes_has_prefix(member.name, prefix);
         i++) {
        const bool is_full = page_is_full(&scan->page);
        if (i > 0 && (is_full || i == CALL_SLICE_KEYS || steps >= TRAVERSAL_SLICE_STEPS)) {
            position = position_between(position, member.name);
            if (is_full) {
                reply_page(scan, call, &position);
            } else if (!buffer_assign(&scan->filter.position, position)) {
                call_fail_memory(call);
                return true;
            }
            return is_full;
        }
        steps += examine(scan, member);
        position = member.name;
    }
    reply_page(scan, call, NULL);
    return true;
}

static void destroy(struct long_read *read)
{
    struct member_scan *scan = (struct member_scan *)read;
    traversal_free(&scan->filter);
    page_free(&scan->page);
    free(scan);
}

static bool parse_options(struct member_scan *scan, struct call *call)
{
    struct bytes pattern = bytes_of_text("*");
    for (size_t i = 3; i < call->count; i++) {
        if (argument_is(call->arguments[i], "novalues")) {
            scan->parts = MEMBER_NAME;
        } else if (!page_parse_option(&scan->page, call, i++, &pattern)) {
            return false;
        }
    }
    return traversal_match(&scan->filter, call, pattern);
}

/* As in Redis, the key is looked at before the options, which a missing key makes moot. */
static bool prepare(struct member_scan *scan, struct call *call)
{
    const struct members *members = NULL;
    if (!page_start(&scan->page, call, call->arguments[2]) ||
        !find_members(scan, call, &scan->filter.position, &members) ||
        (members != NULL && !parse_options(scan, call))) {
        return false;
    }
    if (members_count(members) <= SMALL_CONTAINER) {
        scan->page.count = SMALL_CONTAINER;
    }
    return true;
}

void container_scan(struct call *call, enum minikv_type type)
{
    struct member_scan *scan = malloc(sizeof *scan);
    if (scan == NULL) {
        call_fail_memory(call);
        return;
    }
    *scan = (struct member_scan){.read = {step, destroy}, .type = type, .parts = MEMBER_BOTH};
    if (!prepare(scan, call)) {
        destroy(&scan->read);
        return;
    }
    stats_count(call->stats, STAT_SCANS, 1);
    call_read_in_slices(call, &scan->read);
}
