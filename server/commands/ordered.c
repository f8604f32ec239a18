/* Commands on runs of keys in byte order. Each reads one view, however many slices it takes. */
#include <stdlib.h>

#include "server/commands/families.h"
#include "server/commands/operands.h"
#include "server/commands/stats.h"
#include "server/commands/traversal.h"

enum detail {
    KEYS_AND_VALUES,
    KEYS_ONLY,
    COUNT_ONLY,
};

struct listing {
    struct long_read read;
    struct traversal traversal;
    enum detail detail;
    uint64_t limit;

    struct reply_mark start;
    size_t size_limit;
    uint64_t found;
};

static bool is_too_large(const struct listing *listing, const struct call *call)
{
    return call->reply->size - listing->start.size > listing->size_limit;
}

static bool visit(void *context, struct call *call, const struct entry *entry)
{
    struct listing *listing = context;
    if (!traversal_accepts(&listing->traversal, entry)) {
        return true;
    }
    if (listing->detail != COUNT_ONLY) {
        call_reply_bytes(call, entry_key(entry));
    }
    if (listing->detail == KEYS_AND_VALUES) {
        operand_reply(call, entry_is_string(entry) ? entry : NULL);
    }
    return ++listing->found < listing->limit && !is_too_large(listing, call) &&
           !call->reply->failed;
}

static bool step(struct long_read *read, struct call *call)
{
    struct listing *listing = (struct listing *)read;
    const enum traversal_state state =
        traversal_slice(&listing->traversal, call, call->view, visit, listing);
    if (state == TRAVERSAL_PAUSED || state == TRAVERSAL_FAILED) {
        return state == TRAVERSAL_FAILED;
    }
    if (is_too_large(listing, call)) {
        call_fail(call, "ERR reply is larger than %zu bytes; read it in pages, with SCAN or LIMIT",
                  listing->size_limit);
    } else if (listing->detail == COUNT_ONLY) {
        reply_integer(call->reply, (int64_t)listing->found);
    } else {
        const size_t width = listing->detail == KEYS_ONLY ? 1 : 2;
        reply_array_at(call->reply, listing->start, (size_t)listing->found * width);
    }
    return true;
}

static void destroy(struct long_read *read)
{
    struct listing *listing = (struct listing *)read;
    traversal_free(&listing->traversal);
    free(listing);
}

/* Takes over the traversal. */
static void list(struct call *call, struct listing *request)
{
    stats_count(call->stats, STAT_SCANS, 1);
    if (request->limit == 0) {
        reply_array(call->reply, 0);
        return;
    }
    struct listing *listing = malloc(sizeof *listing);
    if (listing == NULL) {
        traversal_free(&request->traversal);
        call_fail_memory(call);
        return;
    }
    *listing = *request;
    listing->read = (struct long_read){step, destroy};
    listing->start = reply_here(call->reply);
    listing->size_limit = traversal_reply_limit(call);
    call_read_in_slices(call, &listing->read);
}

static void keys(struct call *call)
{
    struct listing request = {.detail = KEYS_ONLY, .limit = UINT64_MAX};
    if (traversal_match(&request.traversal, call, call->arguments[1])) {
        list(call, &request);
    }
}

static void keycount(struct call *call)
{
    if (call->count > 2) {
        call_fail_arity(call);
        return;
    }
    struct listing request = {.detail = COUNT_ONLY, .limit = UINT64_MAX};
    if (call->count == 2) {
        request.traversal.range.prefix = call->arguments[1];
    }
    list(call, &request);
}

static bool parse_limit(struct call *call, struct bytes argument, uint64_t *limit)
{
    int64_t parsed = 0;
    if (!operand_integer(call, argument, &parsed)) {
        return false;
    }
    if (parsed < 0) {
        call_fail(call, "ERR LIMIT can't be negative");
        return false;
    }
    *limit = (uint64_t)parsed;
    return true;
}

/* Reads an option that RANGE and PREFIX share, and leaves `*at` on its last word. */
static bool parse_shared_option(struct call *call, size_t *at, struct listing *request)
{
    if (argument_is(call->arguments[*at], "keysonly")) {
        request->detail = KEYS_ONLY;
        return true;
    }
    if (argument_is(call->arguments[*at], "limit") && *at + 1 < call->count) {
        return parse_limit(call, call->arguments[++*at], &request->limit);
    }
    call_fail_syntax(call);
    return false;
}

/* "-" and "+" both come out as no bound. */
static bool parse_bound(struct call *call, struct bytes argument, struct bound *bound)
{
    if (argument_is(argument, "-") || argument_is(argument, "+")) {
        return true;
    }
    if (argument.size == 0 || (argument.data[0] != '[' && argument.data[0] != '(')) {
        call_fail(call, "ERR min or max not valid string range item");
        return false;
    }
    bound->kind = argument.data[0] == '[' ? BOUND_INCLUSIVE : BOUND_EXCLUSIVE;
    bound->key = bytes_of(argument.data + 1, argument.size - 1);
    return true;
}

static void list_range(struct call *call)
{
    struct listing request = {.limit = UINT64_MAX};
    struct range *range = &request.traversal.range;
    if (!parse_bound(call, call->arguments[1], &range->min) ||
        !parse_bound(call, call->arguments[2], &range->max)) {
        return;
    }
    for (size_t i = 3; i < call->count; i++) {
        if (argument_is(call->arguments[i], "rev")) {
            range->reverse = true;
        } else if (!parse_shared_option(call, &i, &request)) {
            return;
        }
    }
    if (argument_is(call->arguments[1], "+") || argument_is(call->arguments[2], "-")) {
        request.limit = 0; /* no key is above "+", or below "-" */
    }
    list(call, &request);
}

static void list_prefix(struct call *call)
{
    struct listing request = {.limit = UINT64_MAX};
    struct range *range = &request.traversal.range;
    range->prefix = call->arguments[1];
    for (size_t i = 2; i < call->count; i++) {
        if (argument_is(call->arguments[i], "after") && i + 1 < call->count) {
            range->min = (struct bound){BOUND_EXCLUSIVE, call->arguments[++i]};
        } else if (!parse_shared_option(call, &i, &request)) {
            return;
        }
    }
    list(call, &request);
}

static void delprefix(struct call *call)
{
    const struct range range = {.prefix = call->arguments[1]};
    if (range.prefix.size == 0) {
        call_fail(call, "ERR the prefix is empty; to delete every key, use FLUSHDB");
        return;
    }
    int64_t deleted = 0;
    struct walk walk;
    walk_start(&walk, call->view, call->database, range, WALK_UNLIMITED);
    for (const struct entry *entry = walk_next(&walk); entry != NULL; entry = walk_next(&walk)) {
        if (!operand_delete(call, entry_key(entry))) {
            return;
        }
        deleted++;
    }
    reply_integer(call->reply, deleted);
}

enum {
    LISTS = COMMAND_READ | COMMAND_ON_LOOP
};

/* clang-format off */
static const struct command commands[] = {
    {"keys", keys, 2, LISTS, {0, 0, 0}, "pattern",
     "Returns the keys that match a pattern, in order.", NULL},
    {"range", list_range, -3, LISTS, {0, 0, 0}, "min max [LIMIT count] [REV] [KEYSONLY]",
     "Returns the keys between two bounds and their values, in order.", NULL},
    {"prefix", list_prefix, -2, LISTS, {0, 0, 0}, "prefix [AFTER key] [LIMIT count] [KEYSONLY]",
     "Returns the keys that start with a prefix and their values, in order.", NULL},
    {"keycount", keycount, -1, LISTS, {0, 0, 0}, "[prefix]",
     "Counts exactly the live keys, or those that start with a prefix.", NULL},
    {"delprefix", delprefix, 2, COMMAND_WRITE, {0, 0, 0}, "prefix",
     "Deletes the keys that start with a prefix, as one change, and counts them.", NULL},
    {0},
};
/* clang-format on */

const struct family ordered_family = {"generic", "Keys in order", commands};
