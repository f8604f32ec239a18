/* Listing and sampling. Every slice sees the same container, so a rank is all that it takes to go
 * on. A reply that one slice completes allocates nothing. */
#include "server/commands/containers.h"

#include <stdlib.h>

#include "engine/base/dice.h"
#include "server/commands/operands.h"
#include "server/commands/traversal.h"

enum {
    SLICE_BYTES = 1024 * 1024,
    EMPTY_STRING_SIZE = 6, /* in a reply */
    SHUFFLE_ROUNDS = 24,   /* each leaves a rank where it is half of the time */
};

enum selection {
    SELECT_IN_ORDER,
    SELECT_SHUFFLED,
    SELECT_REPEATING,
};

struct listing {
    struct long_read read;
    enum selection selection;
    enum member_parts parts;
    bool in_pairs;
    uint64_t count;
    uint64_t done;
    struct dice dice;
};

static struct dice fresh_dice(const struct call *call)
{
    static _Thread_local struct dice source;
    source.state ^= call->lap;
    return (struct dice){dice_roll(&source)};
}

/* Where a shuffle of `size` ranks takes one of them. It is the swap-or-not shuffle, which needs no
 * memory: each round pairs the ranks off, and tosses a coin for each pair. */
static uint64_t shuffled(uint64_t rank, uint64_t size, struct dice dice)
{
    for (int round = 0; round < SHUFFLE_ROUNDS; round++) {
        const uint64_t partner = (dice_below(&dice, size) + size - rank) % size;
        struct dice coin = {dice_roll(&dice) + (rank > partner ? rank : partner)};
        rank = dice_below(&coin, 2) == 0 ? rank : partner;
    }
    return rank;
}

static size_t random_rank(struct listing *listing, size_t size)
{
    return listing->selection == SELECT_SHUFFLED ? shuffled(listing->done, size, listing->dice)
                                                 : dice_below(&listing->dice, size);
}

/* True when the reply is complete. */
static bool list_slice(struct listing *listing, struct call *call, const struct members *members)
{
    struct reply *reply = call->reply;
    const size_t slice_end = reply->size + SLICE_BYTES;
    const size_t limit = traversal_reply_limit(call);
    struct members_cursor cursor = {.members = members, .rank = listing->done};
    for (size_t i = 0; i < CALL_SLICE_KEYS && listing->done < listing->count; i++) {
        if (reply->size - call->start.size > limit || listing->count > limit / EMPTY_STRING_SIZE) {
            call_fail(call, "ERR the reply is larger than %zu bytes; ask for less at a time",
                      limit);
            return true;
        }
        if (reply->size >= slice_end) {
            break;
        }
        if (listing->selection != SELECT_IN_ORDER) {
            cursor = (struct members_cursor){.members = members,
                                             .rank = random_rank(listing, members_count(members))};
        }
        struct member member = {0};
        members_next(&cursor, &member);
        if (listing->in_pairs) {
            reply_array(reply, 2);
        }
        container_reply_member(reply, member, listing->parts);
        listing->done++;
    }
    return listing->done == listing->count;
}

static bool step(struct long_read *read, struct call *call)
{
    return list_slice((struct listing *)read, call, entry_members(operand_peek(call)));
}

static void destroy(struct long_read *read)
{
    free(read);
}

static void list(struct call *call, const struct members *members, struct listing listing)
{
    if (list_slice(&listing, call, members)) {
        return;
    }
    struct listing *rest = malloc(sizeof *rest);
    if (rest == NULL) {
        call_fail_memory(call);
        return;
    }
    *rest = listing;
    rest->read = (struct long_read){step, destroy};
    call_read_in_slices(call, &rest->read);
}

void container_reply_all(struct call *call, const struct members *members, enum member_parts parts)
{
    const size_t count = members_count(members);
    if (parts == MEMBER_BOTH) {
        reply_map(call->reply, count);
    } else {
        reply_array(call->reply, count);
    }
    list(call, members, (struct listing){.parts = parts, .count = count});
}

void container_reply_any(struct call *call, const struct members *members)
{
    if (members == NULL) {
        reply_null(call->reply);
        return;
    }
    list(call, members,
         (struct listing){.selection = SELECT_REPEATING,
                          .parts = MEMBER_NAME,
                          .count = 1,
                          .dice = fresh_dice(call)});
}

void container_reply_sample(struct call *call, const struct members *members,
                            enum member_parts parts, int64_t count)
{
    const size_t size = members_count(members);
    struct listing listing = {
        .selection = count < 0 ? SELECT_REPEATING : SELECT_SHUFFLED,
        .parts = parts,
        .in_pairs = parts == MEMBER_BOTH && call->reply->protocol == RESP3,
        .count = count < 0 ? 0 - (uint64_t)count : (uint64_t)count,
        .dice = fresh_dice(call),
    };
    if (size == 0 || (count > 0 && listing.count >= size)) {
        listing.selection = SELECT_IN_ORDER;
        listing.count = size;
    }
    reply_array(call->reply, listing.count * (parts == MEMBER_BOTH && !listing.in_pairs ? 2 : 1));
    list(call, members, listing);
}
