/* The keys that are being watched, and which sets a change to one breaks. The writer's alone. */
#ifndef MINIKV_STORE_WATCH_H
#define MINIKV_STORE_WATCH_H

#include "engine/index/index.h"

struct watch;
struct watched_key;

/* All zeros is empty. */
struct watches {
    struct watched_key **buckets;
    size_t bucket_count; /* a power of two */
    size_t count;
    uint64_t noticed_sequence;
};

/* MINIKV_NO_MEMORY, or MINIKV_BATCH_TOO_BIG if the set is full. */
enum minikv_status watches_add(struct watches *watches, const struct index *index,
                               struct watch **set, uint8_t database, struct bytes key,
                               int64_t now_ms);
void watches_remove(struct watches *watches, struct watch *set);

/* Breaks the sets that the unpublished changes concern. It cannot be taken back, so call it only
 * between transactions. */
void watches_notice(struct watches *watches, const struct index *index);

/* Breaks the sets with a key that was added after `sequence`, on the strength of changes that have
 * since been undone. */
void watches_break_after(struct watches *watches, uint64_t sequence);

bool watch_is_broken(const struct watch *set, int64_t now_ms);

void watches_destroy(struct watches *watches);

#endif
