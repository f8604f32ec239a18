/* A keyspace: the keys of one database, from one flush to the next.
 *
 * The hash and the tree hold every key that any view can see; its slot decides who sees what. */
#ifndef MINIKV_INDEX_KEYSPACE_H
#define MINIKV_INDEX_KEYSPACE_H

#include "engine/index/expiry.h"
#include "engine/index/lookup.h"
#include "engine/index/order.h"

/* Sums over the newest entries, expired ones included. */
struct tally {
    uint64_t keys;
    uint64_t keys_with_deadline;
    uint64_t dataset_bytes;
    __extension__ __int128 deadline_sum_ms;
};

struct keyspace {
    struct slots slots;
    struct lookup lookup;
    struct order order;

    /* The rest is the writer's. */
    _Alignas(CACHE_LINE) struct expiry expiry;
    struct tally tally;
    struct keyspace *next; /* among those waiting to be freed */
};

/* NULL when memory runs out. */
struct keyspace *keyspace_create(uint64_t secret);

/* Frees the tables, not what the slots hold. */
void keyspace_destroy(struct keyspace *keyspace);

/* Call before `entry` becomes the newest of `id`. False when memory runs out. */
static inline bool keyspace_prepare(struct keyspace *keyspace, uint32_t id,
                                    const struct entry *entry)
{
    return entry_deadline_ms(entry) == NO_DEADLINE || expiry_make_room(&keyspace->expiry, id);
}

/* Keeps the tally and the expiry bounds right when the newest entry of `id` changes. Either entry
 * may be NULL or a tombstone. */
void keyspace_account(struct keyspace *keyspace, uint32_t id, const struct entry *before,
                      const struct entry *after);

/* Entries, bodies and tables. */
uint64_t keyspace_footprint(const struct keyspace *keyspace);

/* `entry`, unless it is NULL or a tombstone. */
static inline const struct entry *entry_if_present(const struct entry *entry)
{
    return entry == NULL || entry->form == ENTRY_TOMBSTONE ? NULL : entry;
}

/* Any thread, in a read section. What the key held as of `sequence`, expired or not; or NULL. */
static inline const struct entry *keyspace_read(const struct keyspace *keyspace, struct bytes key,
                                                uint64_t sequence)
{
    const struct lookup *lookup = &keyspace->lookup;
    const uint32_t id = lookup_find(lookup, key, lookup_hash(lookup->secret, key));
    return id == NO_ID ? NULL
                       : entry_if_present(cell_read(slots_at(&keyspace->slots, id), sequence));
}

#endif
