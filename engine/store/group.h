/* A group: the transactions that share one log write. This is the writer's side of txn.h. */
#ifndef MINIKV_STORE_GROUP_H
#define MINIKV_STORE_GROUP_H

#include "engine/store/store.h"
#include "engine/store/txn.h"
#include "engine/store/watch.h"

/* Any thread may read these. */
struct group_figures {
    struct counter writes;
    struct counter deletes;
    struct counter expired;
    struct counter evicted;
    struct counter commits;
    struct counter changes;
    atomic_bool last_failed;
    struct histogram sync_latency;
};

/* How eviction keeps the process within max_memory; see upkeep.c. All in bytes. */
struct memory_aim {
    uint64_t target;    /* for the index */
    uint64_t resident;  /* the process, when the target was set; 0 if not known */
    uint64_t added;     /* to the index since then */
    uint64_t footprint; /* of the index, after the last txn_make_room */
    bool is_squeezing;  /* it has been well over the limit, and is not yet back under it */
};

struct txn {
    _Alignas(CACHE_LINE) struct store *store;
    struct index *index;
    const struct store_settings *settings;
    struct view view;

    struct buffer log;  /* headroom, then the group's records; empty if there are none */
    size_t batch_bytes; /* keys and values written since txn_begin */
    uint32_t begun;
    size_t working_bytes; /* about what the versions made since then take */
    uint64_t keys_since_usage_tick;
    struct memory_aim aim;
    struct watches watches;
    struct error error;

    _Alignas(CACHE_LINE) struct group_figures figures;
};

void group_init(struct txn *txn, struct store *store, struct reader *reader);
void group_destroy(struct txn *txn);

/* Brings the transaction's view up to the present. */
void group_refresh(struct txn *txn);

/* Removes a key that has expired or is evicted. No size limit applies, nor does read-only. */
enum minikv_status group_remove(struct txn *txn, const struct place *place, enum change change);

/* Logs and publishes what has been written, or undoes it and leaves the cause in txn->error. Under
 * SYNC_ALWAYS it is on disk before anybody can read it. That goes for evictions too: a client whose
 * DEL finds nothing must not see the key come back. */
enum minikv_status group_commit(struct txn *txn);

#endif
