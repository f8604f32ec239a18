/* Finds the keys that are due, at a cost that follows their number, for about a byte a key.
 *
 * Ids are taken in groups, and each group has a bound: no key in it has an earlier deadline. A
 * binary tree of minimums over the bounds leads to the earliest. Setting a deadline can only lower
 * a bound, and removing one does nothing; a bound that has gone stale is put right when it comes
 * due, by looking at the group. The writer's alone. All zeros is empty. */
#ifndef MINIKV_INDEX_EXPIRY_H
#define MINIKV_INDEX_EXPIRY_H

#include "engine/base/dice.h"
#include "engine/index/slots.h"

enum {
    EXPIRY_GROUP = 16
};
#define EXPIRY_NEVER INT64_MAX

struct expiry {
    int64_t *bounds; /* node n has children 2n and 2n + 1; the root is 1, group g is groups + g */
    size_t groups;   /* a power of two */
};

void expiry_destroy(struct expiry *expiry);
size_t expiry_footprint(const struct expiry *expiry);

/* Call before an id's first expiry_note, which then cannot fail. */
bool expiry_make_room(struct expiry *expiry, uint32_t id);
void expiry_note(struct expiry *expiry, uint32_t id, int64_t deadline_ms);

/* No key has an earlier deadline than this. */
int64_t expiry_bound(const struct expiry *expiry);

/* The first id of the group with the earliest bound, or of any group that has one. There must be
 * one: expiry_bound is not EXPIRY_NEVER. */
uint32_t expiry_earliest_group(const struct expiry *expiry);
uint32_t expiry_random_group(const struct expiry *expiry, struct dice *dice);

/* Makes a group's bound exact, and lists the ids in it that have a deadline. */
size_t expiry_review(struct expiry *expiry, const struct slots *slots, uint32_t first_id,
                     uint32_t ids[EXPIRY_GROUP]);

#endif
