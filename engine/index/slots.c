#include "engine/index/slots.h"

#include <stdlib.h>

static_assert(SLOTS_FIRST_CHUNK % SLOTS_PER_MARK == 0, "a chunk has whole marks");

static size_t chunk_size(size_t chunk)
{
    return ((size_t)SLOTS_FIRST_CHUNK << chunk) * sizeof(struct cell);
}

static bool grow(struct slots *slots)
{
    size_t chunk = 0;
    while (chunk < SLOTS_CHUNKS && slots->chunks[chunk] != NULL) {
        chunk++;
    }
    if (chunk == SLOTS_CHUNKS) {
        return false;
    }
    const uint32_t added = (uint32_t)SLOTS_FIRST_CHUNK << chunk;
    uint8_t *marks = realloc(slots->marks, (slots->capacity + added) / SLOTS_PER_MARK);
    if (marks == NULL) {
        return false;
    }
    slots->marks = marks;
    memset(marks + slots->capacity / SLOTS_PER_MARK, 0, added / SLOTS_PER_MARK);
    slots->chunks[chunk] = memory_create_table(chunk_size(chunk));
    if (slots->chunks[chunk] == NULL) {
        return false;
    }
    slots->capacity += added;
    return true;
}

uint32_t slots_take(struct slots *slots)
{
    if (slots->free_list == 0) {
        return slots->end < slots->capacity || grow(slots) ? slots->end++ : NO_ID;
    }
    const uint32_t id = slots->free_list - 1;
    struct cell *slot = slots_at(slots, id);
    slots->free_list = (uint32_t)(cell_load(slot) >> LINK_TAG_BITS);
    cell_store(slot, 0);
    return id;
}

void slots_give_back(struct slots *slots, uint32_t id)
{
    cell_store(slots_at(slots, id), (uintptr_t)slots->free_list << LINK_TAG_BITS | LINK_FREE);
    slots->free_list = id + 1;
}

void slots_prefetch(const struct slots *slots, const uint32_t *ids, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(slots_at(slots, ids[i]));
    }
    for (size_t i = 0; i < count; i++) {
        const uint8_t *target = link_target(cell_load(slots_at(slots, ids[i])));
        if (target != NULL) {
            __builtin_prefetch(target);
            __builtin_prefetch(target + CACHE_LINE - 1); /* it may straddle two lines */
        }
    }
}

void slots_mark(struct slots *slots, uint32_t id)
{
    slots->marks[id / SLOTS_PER_MARK] = 1;
}

uint32_t slots_take_mark(struct slots *slots, uint32_t from)
{
    if (from >= slots->end) {
        return NO_ID;
    }
    const size_t first = from / SLOTS_PER_MARK;
    uint8_t *mark = memchr(slots->marks + first, 1, slots->capacity / SLOTS_PER_MARK - first);
    if (mark == NULL) {
        return NO_ID;
    }
    *mark = 0;
    return (uint32_t)(mark - slots->marks) * SLOTS_PER_MARK;
}

size_t slots_footprint(const struct slots *slots)
{
    return slots->end * sizeof(struct cell) + slots->capacity / SLOTS_PER_MARK;
}

void slots_destroy(struct slots *slots)
{
    for (size_t chunk = 0; chunk < SLOTS_CHUNKS; chunk++) {
        memory_destroy_table(slots->chunks[chunk], chunk_size(chunk));
    }
    free(slots->marks);
}
