/* Following an id to its key is a cache miss, so a sort by comparison would spend its time waiting.
 * This one skips what all the keys share, copies out the next few bytes of each, sorts those by
 * radix, and does the same again within each run that ties. */
#include "engine/index/sort.h"

#include <stdlib.h>

enum {
    HEAD_BYTES = 7, /* the head's last byte says how many of them the key has */
    SMALL_RUN = 48,
    DEPTH_LIMIT = 16,
    LOOK_AHEAD = 16,
};

struct item {
    uint64_t head;
    const struct entry *entry;
    uint32_t id;
};

static uint64_t head_of(struct bytes key, size_t skip)
{
    uint64_t head = 0;
    for (size_t i = skip; i < skip + HEAD_BYTES; i++) {
        head = head << 8 | (i < key.size ? key.data[i] : 0);
    }
    return head << 8 | (key.size - skip < HEAD_BYTES ? key.size - skip : HEAD_BYTES);
}

static int compare_items(const void *a, const void *b)
{
    return bytes_compare(entry_key(((const struct item *)a)->entry),
                         entry_key(((const struct item *)b)->entry));
}

/* Sets the heads, and returns the bits in which any two differ. */
static uint64_t load_heads(struct item *items, size_t count)
{
    struct bytes shared = entry_key(items[0].entry);
    for (size_t i = 1; i < count; i++) {
        __builtin_prefetch(items[i + LOOK_AHEAD < count ? i + LOOK_AHEAD : i].entry);
        shared.size = bytes_shared_prefix(shared, entry_key(items[i].entry));
    }
    uint64_t differing = 0;
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(items[i + LOOK_AHEAD < count ? i + LOOK_AHEAD : i].entry);
        items[i].head = head_of(entry_key(items[i].entry), shared.size);
        differing |= items[i].head ^ items[0].head;
    }
    return differing;
}

static void sort_by_heads(struct item *items, struct item *spare, size_t count, uint64_t differing)
{
    struct item *from = items;
    struct item *to = spare;
    for (int shift = 0; shift < 64; shift += 8) {
        if ((uint8_t)(differing >> shift) == 0) {
            continue;
        }
        size_t starts[UINT8_MAX + 2] = {0};
        for (size_t i = 0; i < count; i++) {
            starts[(uint8_t)(from[i].head >> shift) + 1]++;
        }
        for (size_t byte = 1; byte <= UINT8_MAX; byte++) {
            starts[byte] += starts[byte - 1];
        }
        for (size_t i = 0; i < count; i++) {
            to[starts[(uint8_t)(from[i].head >> shift)]++] = from[i];
        }
        struct item *sorted = to;
        to = from;
        from = sorted;
    }
    if (from != items) {
        memcpy(items, from, count * sizeof *items);
    }
}

static void sort_items(struct item *items, struct item *spare, size_t count, int depth)
{
    if (count <= SMALL_RUN || depth == DEPTH_LIMIT) {
        qsort(items, count, sizeof *items, compare_items);
        return;
    }
    sort_by_heads(items, spare, count, load_heads(items, count));
    for (size_t start = 0, end = 1; start < count; start = end++) {
        while (end < count && items[end].head == items[start].head) {
            end++;
        }
        if (end - start > 1) {
            sort_items(items + start, spare, end - start, depth + 1);
        }
    }
}

/* Merges `items` into the `sorted` ids before them, from the back. */
static void merge(const struct slots *slots, uint32_t *ids, size_t sorted, const struct item *items,
                  size_t count)
{
    while (count > 0) {
        uint32_t *last = &ids[sorted + count - 1];
        __builtin_prefetch(items[count > LOOK_AHEAD ? count - LOOK_AHEAD : 0].entry);
        if (sorted > 0 && bytes_compare(slots_key(slots, ids[sorted - 1]),
                                        entry_key(items[count - 1].entry)) > 0) {
            *last = ids[--sorted];
        } else {
            *last = items[--count].id;
        }
    }
}

bool sort_ids(const struct slots *slots, uint32_t *ids, size_t count)
{
    size_t sorted = 1;
    while (sorted < count &&
           bytes_compare(slots_key(slots, ids[sorted - 1]), slots_key(slots, ids[sorted])) < 0) {
        sorted++;
    }
    if (sorted >= count) {
        return true;
    }
    const size_t rest = count - sorted;
    struct item *items = memory_create_table(2 * rest * sizeof *items);
    if (items == NULL) {
        return false;
    }
    for (size_t i = 0; i < rest; i++) {
        const uint32_t id = ids[sorted + i];
        items[i] = (struct item){.entry = slots_newest(slots, id), .id = id};
    }
    sort_items(items, items + rest, rest, 0);
    merge(slots, ids, sorted, items, rest);
    memory_destroy_table(items, 2 * rest * sizeof *items);
    return true;
}
