#include "engine/store/upkeep.h"

#include "engine/store/parts.h"

enum {
    SLICE = 512, /* keys looked at */
    /* How much more than it has just added a transaction may evict, to close in on the target. */
    CATCH_UP_BYTES = 4096,
};

static bool expire_group(struct txn *txn, uint8_t database, struct keyspace *keyspace)
{
    struct expiry *expiry = &keyspace->expiry;
    const uint32_t group = expiry_earliest_group(expiry);
    uint32_t ids[EXPIRY_GROUP];
    const size_t count = expiry_review(expiry, &keyspace->slots, group, ids);
    for (size_t i = 0; i < count; i++) {
        const struct place place = index_place_of(txn->index, database, ids[i]);
        if (entry_is_expired(place.entry, txn->view.now_ms) &&
            group_remove(txn, &place, CHANGE_EXPIRE) != MINIKV_OK) {
            return false;
        }
    }
    expiry_review(expiry, &keyspace->slots, group, ids);
    return true;
}

enum upkeep_result upkeep_expire(struct txn *txn)
{
    enum upkeep_result result = UPKEEP_DONE;
    for (uint8_t database = 0; database < DATABASES; database++) {
        struct keyspace *keyspace = index_keyspace(txn->index, database);
        for (int seen = 0; expiry_bound(&keyspace->expiry) < txn->view.now_ms;
             seen += EXPIRY_GROUP) {
            if (seen >= SLICE) {
                result = UPKEEP_MORE;
                break;
            }
            if (!expire_group(txn, database, keyspace)) {
                return UPKEEP_FAILED;
            }
        }
    }
    return result;
}

/* MINIKV_FULL if the policy allows no more. */
static enum minikv_status evict_one(struct txn *txn)
{
    struct place victim;
    if (txn->store->read_only || !eviction_choose(txn->index, &txn->view.reader->dice, &victim)) {
        return MINIKV_FULL;
    }
    const bool expired = entry_is_expired(victim.entry, txn->view.now_ms);
    return group_remove(txn, &victim, expired ? CHANGE_EXPIRE : CHANGE_EVICT);
}

enum upkeep_result upkeep_evict(struct txn *txn)
{
    const uint64_t limit = txn->settings->max_memory;
    for (int evicted = 0; limit != 0 && index_footprint(txn->index) > limit; evicted++) {
        if (evicted == SLICE) {
            return UPKEEP_MORE;
        }
        const enum minikv_status status = evict_one(txn);
        if (status != MINIKV_OK) {
            return status == MINIKV_FULL ? UPKEEP_DONE : UPKEEP_FAILED;
        }
    }
    return UPKEEP_DONE;
}

/* The index gets what the rest of the process leaves: code, buffers, old versions and the
 * allocator's slack. It never gets less than half, so a burst elsewhere cannot empty it. */
void upkeep_aim(struct txn *txn, uint64_t resident_bytes)
{
    const uint64_t limit = txn->settings->max_memory;
    const uint64_t footprint = index_footprint(txn->index);
    const uint64_t overhead = resident_bytes > footprint ? resident_bytes - footprint : 0;
    txn->memory_target = limit - (overhead < limit / 2 ? overhead : limit / 2);
    txn->added_since_aim = 0;
}

bool upkeep_aim_is_stale(const struct txn *txn)
{
    return txn->added_since_aim > txn->settings->max_memory / 64 + CATCH_UP_BYTES;
}

/* No one transaction pays for a sudden drop of the target: each evicts about twice what the last
 * one added, and upkeep_evict sees to max_memory itself. */
enum minikv_status txn_make_room(struct txn *txn)
{
    if (txn->settings->max_memory == 0) {
        return MINIKV_OK;
    }
    const uint64_t last = txn->footprint_last_time;
    const uint64_t footprint = index_footprint(txn->index);
    const uint64_t added = footprint > last ? footprint - last : 0;
    const uint64_t catch_up = CATCH_UP_BYTES + added;
    const uint64_t enough =
        last > txn->memory_target + catch_up ? last - catch_up : txn->memory_target;
    txn->added_since_aim += added;
    enum minikv_status status = MINIKV_OK;
    while (status == MINIKV_OK && index_footprint(txn->index) > enough) {
        status = evict_one(txn);
    }
    txn->footprint_last_time = index_footprint(txn->index);
    if (status != MINIKV_FULL) {
        return status;
    }
    if (txn->footprint_last_time <= txn->settings->max_memory) {
        return MINIKV_OK;
    }
    return error_set(&txn->error, MINIKV_FULL, "maxmemory is reached and no key may be evicted");
}
