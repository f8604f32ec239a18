/* A page of a scan, over keys or over the members of a container: what SCAN and HSCAN share.
 *
 * Where a page ends depends only on what the scan's view sees, never on how the work was sliced or
 * on what has been written since: that is what makes a cursor repeatable. Each function that takes
 * a call and returns false has failed it. */
#ifndef MINIKV_COMMANDS_PAGE_H
#define MINIKV_COMMANDS_PAGE_H

#include "server/commands/call.h"

struct page {
    uint64_t cursor;
    uint64_t count;
    size_t size_limit;

    uint64_t examined;
    size_t found;
    struct reply elements; /* kept aside, because the next cursor goes before them */
};

/* An empty page for `cursor`, which is an argument. */
bool page_start(struct page *page, struct call *call, struct bytes cursor);
void page_free(struct page *page);

/* Reads the option at `index`, and the argument after it, if that is MATCH or COUNT. */
bool page_parse_option(struct page *page, struct call *call, size_t index, struct bytes *pattern);

/* Finds the view that the scan began with and, unless `position` is NULL, where it has got to. */
bool page_resume(const struct page *page, struct call *call, struct view *past,
                 struct buffer *position);

bool page_is_full(const struct page *page);

/* `position` is where the next page resumes, or NULL after the last. */
void page_reply(const struct page *page, struct call *call, size_t element_count,
                const struct bytes *position);

#endif
