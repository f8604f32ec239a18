#include "engine/index/expiry.h"

static int64_t earlier(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

/* The latest deadline is a real one, and must not pass for none. */
static int64_t bound_of(int64_t deadline_ms)
{
    return earlier(deadline_ms, EXPIRY_NEVER - 1);
}

size_t expiry_footprint(const struct expiry *expiry)
{
    return 2 * expiry->groups * sizeof *expiry->bounds;
}

void expiry_destroy(struct expiry *expiry)
{
    memory_destroy_table(expiry->bounds, expiry_footprint(expiry));
}

bool expiry_make_room(struct expiry *expiry, uint32_t id)
{
    if (id / EXPIRY_GROUP < expiry->groups) {
        return true;
    }
    struct expiry grown = {.groups = 4};
    while (grown.groups <= id / EXPIRY_GROUP) {
        grown.groups *= 2;
    }
    grown.bounds = memory_create_table(expiry_footprint(&grown));
    if (grown.bounds == NULL) {
        return false;
    }
    for (size_t group = 0; group < grown.groups; group++) {
        grown.bounds[grown.groups + group] =
            group < expiry->groups ? expiry->bounds[expiry->groups + group] : EXPIRY_NEVER;
    }
    for (size_t node = grown.groups - 1; node > 0; node--) {
        grown.bounds[node] = earlier(grown.bounds[2 * node], grown.bounds[2 * node + 1]);
    }
    expiry_destroy(expiry);
    *expiry = grown;
    return true;
}

void expiry_note(struct expiry *expiry, uint32_t id, int64_t deadline_ms)
{
    const int64_t bound = bound_of(deadline_ms);
    size_t node = expiry->groups + id / EXPIRY_GROUP;
    for (; node > 0 && expiry->bounds[node] > bound; node /= 2) {
        expiry->bounds[node] = bound;
    }
}

int64_t expiry_bound(const struct expiry *expiry)
{
    return expiry->groups == 0 ? EXPIRY_NEVER : expiry->bounds[1];
}

uint32_t expiry_earliest_group(const struct expiry *expiry)
{
    size_t node = 1;
    while (node < expiry->groups) {
        node = 2 * node + (expiry->bounds[2 * node] == expiry->bounds[node] ? 0 : 1);
    }
    return (uint32_t)(node - expiry->groups) * EXPIRY_GROUP;
}

uint32_t expiry_random_group(const struct expiry *expiry, struct dice *dice)
{
    size_t node = 1;
    for (uint64_t turns = dice_roll(dice); node < expiry->groups; turns >>= 1) {
        node = 2 * node + (turns & 1);
        if (expiry->bounds[node] == EXPIRY_NEVER) {
            node ^= 1;
        }
    }
    return (uint32_t)(node - expiry->groups) * EXPIRY_GROUP;
}

size_t expiry_review(struct expiry *expiry, const struct slots *slots, uint32_t first_id,
                     uint32_t ids[EXPIRY_GROUP])
{
    size_t members = 0;
    for (uint32_t id = first_id; members < EXPIRY_GROUP && id < slots->end; id++) {
        ids[members++] = id;
    }
    slots_prefetch(slots, ids, members);

    int64_t bound = EXPIRY_NEVER;
    size_t count = 0;
    for (size_t i = 0; i < members; i++) {
        const struct entry *entry = slots_newest(slots, ids[i]);
        if (entry != NULL && entry_deadline_ms(entry) != NO_DEADLINE) {
            bound = earlier(bound, bound_of(entry_deadline_ms(entry)));
            ids[count++] = ids[i];
        }
    }
    size_t node = expiry->groups + first_id / EXPIRY_GROUP;
    for (; node > 0 && expiry->bounds[node] != bound; node /= 2) {
        expiry->bounds[node] = bound;
        bound = node == 1 ? bound : earlier(bound, expiry->bounds[node ^ 1]);
    }
    return count;
}
