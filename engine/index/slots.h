/* The slot table: a key's stable 32-bit id -> its cell. The hash and the tree hold ids, so an
 * overwrite touches neither.
 *
 * It grows by chunks that double in size and never move. Any thread may look at a slot whose id it
 * got from the hash or the tree; the rest is the writer's. All zeros is an empty table. */
#ifndef MINIKV_INDEX_SLOTS_H
#define MINIKV_INDEX_SLOTS_H

#include "engine/base/memory.h"
#include "engine/index/cell.h"
#include "engine/index/entry.h"

#define NO_ID UINT32_MAX

enum {
    SLOTS_FIRST_CHUNK_BITS = 6,
    SLOTS_FIRST_CHUNK = 1 << SLOTS_FIRST_CHUNK_BITS,
    SLOTS_CHUNKS = 32 - SLOTS_FIRST_CHUNK_BITS,
    SLOTS_PER_MARK = 64,
};

struct slots {
    struct cell *chunks[SLOTS_CHUNKS];

    _Alignas(CACHE_LINE) uint32_t end; /* every id ever handed out is below this */
    uint32_t capacity;
    uint32_t free_list; /* the first free id plus one, or 0 */
    uint8_t *marks;     /* one for each SLOTS_PER_MARK ids */
};

static inline struct cell *slots_at(const struct slots *slots, uint32_t id)
{
    const uint32_t position = id + SLOTS_FIRST_CHUNK;
    const int top_bit = 31 - __builtin_clz(position);
    return &slots->chunks[top_bit - SLOTS_FIRST_CHUNK_BITS][position ^ (1U << top_bit)];
}

/* The newest entry, which may be a tombstone; NULL if the id is not in use. */
static inline struct entry *slots_newest(const struct slots *slots, uint32_t id)
{
    return cell_newest(slots_at(slots, id));
}

/* For an id that cannot be removed meanwhile. */
static inline struct bytes slots_key(const struct slots *slots, uint32_t id)
{
    return entry_key(slots_newest(slots, id));
}

/* Starts loading the slots, and then the entries, of all these ids. */
void slots_prefetch(const struct slots *slots, const uint32_t *ids, size_t count);

/* An id whose slot is empty; NO_ID when memory or ids run out. */
uint32_t slots_take(struct slots *slots);

/* No reader may still hold the id. */
void slots_give_back(struct slots *slots, uint32_t id);

/* Notes that the slot keeps a version for a pin, so that it can be found when the pin goes. */
void slots_mark(struct slots *slots, uint32_t id);

/* Clears the first mark at or after `from`, a multiple of SLOTS_PER_MARK, and returns the first id
 * that it covered; or NO_ID. */
uint32_t slots_take_mark(struct slots *slots, uint32_t from);

size_t slots_footprint(const struct slots *slots);

/* Frees the table, not what the slots hold. */
void slots_destroy(struct slots *slots);

#endif
