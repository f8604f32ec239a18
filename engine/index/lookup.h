/* The hash: key -> id. Readers take no lock; only the writer changes it.
 *
 * A bucket is one cache line of twelve ids, each with a byte of its key's hash as a tag. A key that
 * finds its bucket full goes to the next, and each bucket counts the keys that passed it, so a
 * removal leaves no marker behind.
 *
 * To resize, the writer copies a few buckets to a new table with each insert or removal, and keeps
 * both up to date. Readers know only the old table, which stays complete, until the two swap. */
#ifndef MINIKV_INDEX_LOOKUP_H
#define MINIKV_INDEX_LOOKUP_H

#include "engine/index/slots.h"

enum {
    LOOKUP_BUCKET_IDS = 12,
    LOOKUP_PREFETCH_LIMIT = 32,
};

struct lookup_table;

struct lookup {
    _Atomic(struct lookup_table *) table;
    const struct slots *slots;
    uint64_t secret;

    _Alignas(CACHE_LINE) uint32_t count;
    uint32_t copied;              /* buckets of `table` whose ids are in `next` as well */
    struct lookup_table *next;    /* during a resize */
    struct lookup_table *retired; /* swapped out, and perhaps still being read */
    uint64_t retired_sequence;    /* they can go at this horizon; 0 if that is not yet settled */
};

bool lookup_init(struct lookup *lookup, const struct slots *slots, uint64_t secret);
void lookup_destroy(struct lookup *lookup);

/* Any thread. */
uint64_t lookup_hash(uint64_t secret, struct bytes key);

/* Any thread, in a read section. The key's id, or NO_ID. */
uint32_t lookup_find(const struct lookup *lookup, struct bytes key, uint64_t hash);

/* Likewise. Starts loading the buckets, slots and entries of up to LOOKUP_PREFETCH_LIMIT keys. */
void lookup_prefetch(const struct lookup *lookup, const struct bytes *keys, size_t count);

/* Likewise. The ids in a bucket, for sampling; any number names one. */
size_t lookup_bucket_ids(const struct lookup *lookup, uint64_t bucket,
                         uint32_t ids[LOOKUP_BUCKET_IDS]);
uint32_t lookup_bucket_count(const struct lookup *lookup);

/* Call before each lookup_insert, which then cannot fail. */
bool lookup_make_room(struct lookup *lookup);
void lookup_insert(struct lookup *lookup, uint32_t id, uint64_t hash);
void lookup_remove(struct lookup *lookup, uint32_t id, uint64_t hash);

/* Sizes the table for `count` keys at once, if memory allows. For start-up. */
void lookup_resize_now(struct lookup *lookup, uint64_t count);

/* Takes a resize a slice further. False if none is under way. */
bool lookup_continue_resize(struct lookup *lookup);

/* Frees retired tables that no reader can hold, given the oldest sequence that any is at and the
 * next to be published. True while some are left. */
bool lookup_free_retired(struct lookup *lookup, uint64_t horizon, uint64_t next_sequence);

size_t lookup_footprint(const struct lookup *lookup);

#endif
