/* Walking the keys of a view in byte order.
 *
 * A walk lives on the stack, within one view, and needs no clean-up. It has a budget of keys to
 * examine, visible or not, so that its time is bounded. To go on in a later view, copy
 * walk_position and start again with range_after. A transaction may write while it walks; keys
 * that it creates meanwhile may or may not be seen. */
#ifndef MINIKV_STORE_WALK_H
#define MINIKV_STORE_WALK_H

#include "engine/store/view.h"

enum bound_kind {
    BOUND_NONE,
    BOUND_INCLUSIVE,
    BOUND_EXCLUSIVE,
};

struct bound {
    enum bound_kind kind;
    struct bytes key;
};

/* The keys that lie within both bounds and start with `prefix`. All zeros is every key. The bytes
 * are the caller's, and must last as long as the walk. */
struct range {
    struct bound min;
    struct bound max;
    struct bytes prefix;
    bool reverse;
};

/* What is left of `range` once a walk has reached `position`. */
struct range range_after(struct range range, struct bytes position);

enum {
    WALK_BATCH = 128
};
#define WALK_UNLIMITED SIZE_MAX

/* Private to walk.c. */
struct walk {
    struct view view;
    struct range rest;
    struct keyspace *keyspace;
    size_t budget;
    size_t batch_size;
    bool drained; /* the batch is the last one */
    size_t count;
    size_t next;
    struct bytes position;
    const struct entry *batch[WALK_BATCH]; /* an entry of each key, which the view may not see */
    bool visible[WALK_BATCH];
};

/* `budget` is at least 1. */
void walk_start(struct walk *walk, const struct view *view, uint8_t database, struct range range,
                size_t budget);

/* The next entry, or NULL when the range or the budget is used up. */
const struct entry *walk_next(struct walk *walk);

/* Whether the range is known to hold nothing beyond the position. It looks ahead, so it turns true
 * with the last key, not one call later. */
bool walk_is_finished(struct walk *walk);

/* The last key examined: that of the entry just returned, or where the budget ran out. */
struct bytes walk_position(const struct walk *walk);

#endif
