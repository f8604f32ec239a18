#include "engine/index/lookup.h"

#include <stdlib.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

enum {
    /* Keys per bucket, in tenths. */
    LOAD_TO_GROW = 96,
    LOAD_AFTER_RESIZE = 64,
    LOAD_AT_START = 84,
    LOAD_TO_SHRINK = 24,

    /* Copying this many with each insert ends a resize long before either table can fill. */
    BUCKETS_PER_STEP = 4,
    STEPS_PER_SLICE = 64,
    SMALLEST_SHRINK = 16,
};

/* Tag 0 marks an empty place. The writer stores an id, then its tag, each with release; a reader
 * loads them in the other order, with acquire. */
struct bucket {
    _Atomic uint64_t low_tags;
    _Atomic uint32_t high_tags;
    _Atomic uint32_t passed; /* relaxed: never 0 while a key that passed is in the table */
    _Atomic uint32_t ids[LOOKUP_BUCKET_IDS];
};

static_assert(sizeof(struct bucket) == CACHE_LINE, "a probe loads one line");

struct lookup_table {
    struct bucket *buckets;
    uint32_t count;
    struct lookup_table *next_retired;
};

uint64_t lookup_hash(uint64_t secret, struct bytes key)
{
    return XXH3_64bits_withSeed(key.data, key.size, secret);
}

static uint8_t tag_of(uint64_t hash)
{
    return (uint8_t)hash == 0 ? 1 : (uint8_t)hash;
}

/* Keeps the order of hashes, so that a resize fills the new table from front to back. */
static uint32_t home_of(const struct lookup_table *table, uint64_t hash)
{
    return (uint32_t)((hash >> 32) * table->count >> 32);
}

static uint32_t after(const struct lookup_table *table, uint32_t bucket)
{
    return bucket + 1 == table->count ? 0 : bucket + 1;
}

/* Bit i is set if byte i of `word` equals `tag`. */
static uint32_t match_bytes(uint64_t word, uint8_t tag)
{
    const uint64_t low_bits = 0x7f7f7f7f7f7f7f7fU;
    const uint64_t differences = word ^ (0x0101010101010101U * tag);
    const uint64_t zeros = ~(((differences & low_bits) + low_bits) | differences | low_bits);
    return (uint32_t)(zeros * 0x0002040810204081U >> 56);
}

/* Bit i is set if place i has `tag`. */
static inline uint32_t match(const struct bucket *bucket, uint8_t tag)
{
    const uint64_t low = atomic_load_explicit(&bucket->low_tags, memory_order_acquire);
    const uint32_t high = atomic_load_explicit(&bucket->high_tags, memory_order_acquire);
    return match_bytes(low, tag) | (match_bytes(high, tag) & 0xf) << 8;
}

static uint32_t id_at(const struct bucket *bucket, uint32_t places)
{
    return atomic_load_explicit(&bucket->ids[__builtin_ctz(places)], memory_order_acquire);
}

static uint32_t passed(const struct bucket *bucket)
{
    return atomic_load_explicit(&bucket->passed, memory_order_relaxed);
}

/* Turns an empty place's tag into `tag`, or that back into empty. */
static void toggle_tag(struct bucket *bucket, int place, uint8_t tag)
{
    if (place < 8) {
        const uint64_t tags = bucket->low_tags ^ (uint64_t)tag << place * 8;
        atomic_store_explicit(&bucket->low_tags, tags, memory_order_release);
    } else {
        const uint32_t tags = bucket->high_tags ^ (uint32_t)tag << (place - 8) * 8;
        atomic_store_explicit(&bucket->high_tags, tags, memory_order_release);
    }
}

static size_t bucket_ids(const struct bucket *bucket, uint32_t *ids)
{
    size_t count = 0;
    const uint32_t all = (1U << LOOKUP_BUCKET_IDS) - 1;
    for (uint32_t places = match(bucket, 0) ^ all; places != 0; places &= places - 1) {
        ids[count++] = id_at(bucket, places);
    }
    return count;
}

static struct lookup_table *table_create(uint64_t buckets)
{
    struct lookup_table *table = memory_create_table(sizeof *table); /* a line to itself */
    if (table == NULL) {
        return NULL;
    }
    table->count = (uint32_t)buckets;
    table->buckets = memory_create_table(table->count * sizeof(struct bucket));
    if (table->buckets == NULL) {
        memory_destroy_table(table, sizeof *table);
        return NULL;
    }
    return table;
}

/* Destroys a table and those retired before it. */
static void table_destroy(struct lookup_table *table)
{
    while (table != NULL) {
        struct lookup_table *next = table->next_retired;
        memory_destroy_table(table->buckets, table->count * sizeof(struct bucket));
        memory_destroy_table(table, sizeof *table);
        table = next;
    }
}

/* Returns the bucket that took the id. */
static uint32_t table_insert(struct lookup_table *table, uint32_t id, uint64_t hash)
{
    for (uint32_t at = home_of(table, hash);; at = after(table, at)) {
        struct bucket *bucket = &table->buckets[at];
        const uint32_t empty = match(bucket, 0);
        if (empty != 0) {
            atomic_store_explicit(&bucket->ids[__builtin_ctz(empty)], id, memory_order_release);
            toggle_tag(bucket, __builtin_ctz(empty), tag_of(hash));
            return at;
        }
        atomic_store_explicit(&bucket->passed, passed(bucket) + 1, memory_order_relaxed);
    }
}

/* Returns the bucket that had the id, which must be there. */
static uint32_t table_remove(struct lookup_table *table, uint32_t id, uint64_t hash)
{
    for (uint32_t at = home_of(table, hash);; at = after(table, at)) {
        struct bucket *bucket = &table->buckets[at];
        for (uint32_t places = match(bucket, tag_of(hash)); places != 0; places &= places - 1) {
            if (id_at(bucket, places) == id) {
                toggle_tag(bucket, __builtin_ctz(places), tag_of(hash));
                return at;
            }
        }
        atomic_store_explicit(&bucket->passed, passed(bucket) - 1, memory_order_relaxed);
    }
}

bool lookup_init(struct lookup *lookup, const struct slots *slots, uint64_t secret)
{
    *lookup = (struct lookup){.table = table_create(1), .slots = slots, .secret = secret};
    return lookup->table != NULL;
}

void lookup_destroy(struct lookup *lookup)
{
    table_destroy(lookup->table);
    table_destroy(lookup->next);
    table_destroy(lookup->retired);
}

uint32_t lookup_find(const struct lookup *lookup, struct bytes key, uint64_t hash)
{
    const struct lookup_table *table = lookup->table;
    const uint32_t home = home_of(table, hash);
    uint32_t at = home;
    do {
        const struct bucket *bucket = &table->buckets[at];
        for (uint32_t places = match(bucket, tag_of(hash)); places != 0; places &= places - 1) {
            const uint32_t id = id_at(bucket, places);
            const struct entry *entry = slots_newest(lookup->slots, id);
            if (entry != NULL && bytes_equal(entry_key(entry), key)) {
                return id;
            }
        }
        if (passed(bucket) == 0) {
            break;
        }
        at = after(table, at);
    } while (at != home);
    return NO_ID;
}

void lookup_prefetch(const struct lookup *lookup, const struct bytes *keys, size_t count)
{
    const struct lookup_table *table = lookup->table;
    uint64_t hashes[LOOKUP_PREFETCH_LIMIT];
    for (size_t i = 0; i < count; i++) {
        hashes[i] = lookup_hash(lookup->secret, keys[i]);
        const uint32_t home = home_of(table, hashes[i]);
        __builtin_prefetch(&table->buckets[home]);
        __builtin_prefetch(&table->buckets[after(table, home)]);
    }
    /* Two buckets and two candidates cover nearly every key. */
    uint32_t ids[2 * LOOKUP_PREFETCH_LIMIT];
    size_t found = 0;
    for (size_t i = 0; i < count; i++) {
        const uint32_t home = home_of(table, hashes[i]);
        const struct bucket *bucket = &table->buckets[home];
        uint32_t places = match(bucket, tag_of(hashes[i]));
        if (places == 0 && passed(bucket) != 0) {
            bucket = &table->buckets[after(table, home)];
            places = match(bucket, tag_of(hashes[i]));
        }
        for (int taken = 0; taken < 2 && places != 0; taken++, places &= places - 1) {
            ids[found++] = id_at(bucket, places);
        }
    }
    if (found > 0) {
        slots_prefetch(lookup->slots, ids, found);
    }
}

size_t lookup_bucket_ids(const struct lookup *lookup, uint64_t bucket,
                         uint32_t ids[LOOKUP_BUCKET_IDS])
{
    const struct lookup_table *table = lookup->table;
    return bucket_ids(&table->buckets[bucket % table->count], ids);
}

uint32_t lookup_bucket_count(const struct lookup *lookup)
{
    const struct lookup_table *table = lookup->table;
    return table->count;
}

static bool start_resize(struct lookup *lookup, uint64_t buckets)
{
    lookup->next = table_create(buckets);
    lookup->copied = 0;
    return lookup->next != NULL;
}

static void step_resize(struct lookup *lookup)
{
    struct lookup_table *table = lookup->table;
    uint32_t ids[BUCKETS_PER_STEP * LOOKUP_BUCKET_IDS];
    size_t count = 0;
    for (int i = 0; i < BUCKETS_PER_STEP && lookup->copied < table->count; i++) {
        count += bucket_ids(&table->buckets[lookup->copied++], ids + count);
    }
    if (count > 0) {
        slots_prefetch(lookup->slots, ids, count);
    }
    for (size_t i = 0; i < count; i++) {
        table_insert(lookup->next, ids[i],
                     lookup_hash(lookup->secret, slots_key(lookup->slots, ids[i])));
    }
    if (lookup->copied == table->count) {
        lookup->table = lookup->next;
        lookup->next = NULL;
        table->next_retired = lookup->retired;
        lookup->retired = table;
        lookup->retired_sequence = 0;
    }
}

static uint64_t buckets_for(uint64_t count, uint64_t load)
{
    return count * 10 / load + 1;
}

bool lookup_make_room(struct lookup *lookup)
{
    if (lookup->next == NULL &&
        buckets_for(lookup->count, LOAD_TO_GROW) > lookup_bucket_count(lookup) &&
        !start_resize(lookup, buckets_for(lookup->count, LOAD_AFTER_RESIZE) + 1)) {
        return false;
    }
    if (lookup->next != NULL) {
        step_resize(lookup);
    }
    return true;
}

void lookup_insert(struct lookup *lookup, uint32_t id, uint64_t hash)
{
    if (table_insert(lookup->table, id, hash) < lookup->copied && lookup->next != NULL) {
        table_insert(lookup->next, id, hash);
    }
    lookup->count++;
}

void lookup_remove(struct lookup *lookup, uint32_t id, uint64_t hash)
{
    if (table_remove(lookup->table, id, hash) < lookup->copied && lookup->next != NULL) {
        table_remove(lookup->next, id, hash);
    }
    lookup->count--;

    const uint32_t buckets = lookup_bucket_count(lookup);
    if (lookup->next != NULL) {
        step_resize(lookup);
    } else if (buckets >= SMALLEST_SHRINK && buckets_for(lookup->count, LOAD_TO_SHRINK) < buckets) {
        /* Failing is harmless: the next removal tries again. */
        (void)start_resize(lookup, buckets * (uint64_t)LOAD_TO_SHRINK / LOAD_AFTER_RESIZE + 1);
    }
}

void lookup_resize_now(struct lookup *lookup, uint64_t count)
{
    assert(count >= lookup->count);
    while (lookup_continue_resize(lookup)) {
    }
    const uint64_t buckets = lookup_bucket_count(lookup);
    const bool fits = buckets_for(count, LOAD_TO_GROW) <= buckets &&
                      buckets_for(count, LOAD_TO_SHRINK) >= buckets;
    if (!fits && count < NO_ID && start_resize(lookup, buckets_for(count, LOAD_AT_START))) {
        while (lookup_continue_resize(lookup)) {
        }
    }
}

bool lookup_continue_resize(struct lookup *lookup)
{
    const bool resizing = lookup->next != NULL;
    for (int i = 0; i < STEPS_PER_SLICE && lookup->next != NULL; i++) {
        step_resize(lookup);
    }
    return resizing;
}

bool lookup_free_retired(struct lookup *lookup, uint64_t horizon, uint64_t next_sequence)
{
    if (lookup->retired == NULL) {
        return false;
    }
    if (lookup->retired_sequence == 0) {
        lookup->retired_sequence = next_sequence;
    }
    if (lookup->retired_sequence > horizon) {
        return true;
    }
    table_destroy(lookup->retired);
    lookup->retired = NULL;
    return false;
}

size_t lookup_footprint(const struct lookup *lookup)
{
    return lookup_bucket_count(lookup) * sizeof(struct bucket);
}
