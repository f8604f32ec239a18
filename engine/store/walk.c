/* A walk holds no place in the tree. It copies out a batch of ids, and for the next batch searches
 * again from the last key, so the writer is free to change the tree in between. */
#include "engine/store/walk.h"

#include "engine/index/index.h"

enum {
    FIRST_BATCH = 16 /* most walks are short; each batch is then twice the last */
};

struct range range_after(struct range range, struct bytes position)
{
    *(range.reverse ? &range.max : &range.min) = (struct bound){BOUND_EXCLUSIVE, position};
    return range;
}

/* The gap below the range's keys: the tighter of what its prefix and its bound say. */
static struct order_gap lower_end(const struct range *range)
{
    const struct order_gap of_prefix = {range->prefix, ORDER_BEFORE};
    if (range->min.kind == BOUND_NONE || order_precedes(range->min.key, of_prefix)) {
        return of_prefix;
    }
    return (struct order_gap){range->min.key,
                              range->min.kind == BOUND_INCLUSIVE ? ORDER_BEFORE : ORDER_AFTER};
}

static struct order_gap upper_end(const struct range *range)
{
    const struct order_gap of_prefix = {range->prefix, ORDER_AFTER_PREFIX};
    if (range->max.kind == BOUND_NONE || !order_precedes(range->max.key, of_prefix)) {
        return of_prefix;
    }
    return (struct order_gap){range->max.key,
                              range->max.kind == BOUND_INCLUSIVE ? ORDER_AFTER : ORDER_BEFORE};
}

void walk_start(struct walk *walk, const struct view *view, uint8_t database, struct range range,
                size_t budget)
{
    walk->view = *view;
    walk->rest = range;
    walk->keyspace = cell_read(&view->index->databases[database], view->sequence);
    walk->budget = budget;
    walk->batch_size = FIRST_BATCH;
    walk->drained = false;
    walk->count = 0;
    walk->next = 0;
    walk->position = range.reverse ? range.max.key : range.min.key;
}

static void load_batch(struct walk *walk)
{
    const struct slots *slots = &walk->keyspace->slots;
    const bool reverse = walk->rest.reverse;
    const struct order_gap start = reverse ? upper_end(&walk->rest) : lower_end(&walk->rest);
    const struct order_gap end = reverse ? lower_end(&walk->rest) : upper_end(&walk->rest);

    uint32_t ids[WALK_BATCH];
    const size_t found =
        order_collect(&walk->keyspace->order, start, reverse, ids, walk->batch_size);
    slots_prefetch(slots, ids, found);
    walk->drained = found < walk->batch_size;
    walk->batch_size = walk->batch_size < WALK_BATCH ? walk->batch_size * 2 : WALK_BATCH;
    walk->count = 0;
    walk->next = 0;

    for (size_t i = 0; i < found; i++) {
        const struct cell *slot = slots_at(slots, ids[i]);
        const struct entry *seen = entry_if_present(cell_read(slot, walk->view.sequence));
        const struct entry *entry = seen != NULL ? seen : cell_newest(slot);
        if (entry == NULL) {
            continue; /* removed since its id was copied */
        }
        if (order_precedes(entry_key(entry), end) == reverse) {
            walk->drained = true;
            break;
        }
        walk->visible[walk->count] = seen != NULL && !entry_is_expired(seen, walk->view.now_ms);
        walk->batch[walk->count++] = entry;
    }
    if (walk->count > 0) {
        walk->rest = range_after(walk->rest, entry_key(walk->batch[walk->count - 1]));
    }
}

bool walk_is_finished(struct walk *walk)
{
    while (walk->next == walk->count && !walk->drained) {
        load_batch(walk);
    }
    return walk->next == walk->count;
}

const struct entry *walk_next(struct walk *walk)
{
    while (walk->budget > 0 && !walk_is_finished(walk)) {
        const size_t at = walk->next++;
        walk->budget--;
        walk->position = entry_key(walk->batch[at]);
        if (walk->visible[at]) {
            return walk->batch[at];
        }
    }
    return NULL;
}

struct bytes walk_position(const struct walk *walk)
{
    return walk->position;
}
