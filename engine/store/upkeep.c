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
 * allocator's slack. It never gets less than half, so a burst elsewhere cannot empty it.
 *
 * Evicting scattered keys frees no page, so squeezing out every small excess would drain the index
 * for nothing. A little over the limit, the target only gives way to further growth. */
void upkeep_aim(struct txn *txn, uint64_t resident_bytes)
{
    struct memory_aim *aim = &txn->aim;
    const int64_t limit = (int64_t)(txn->settings->max_memory & INT64_MAX);
    const int64_t resident = (int64_t)resident_bytes;
    const int64_t footprint = (int64_t)index_footprint(txn->index);

    aim->is_squeezing = resident > limit && (aim->is_squeezing || resident - limit > limit / 16);
    int64_t target = limit - (resident > footprint ? resident - footprint : 0);
    if (resident > limit && !aim->is_squeezing && aim->resident > 0) {
        target = (int64_t)aim->target - (resident - (int64_t)aim->resident);
    }
    target = target > limit ? limit : target;
    aim->target = (uint64_t)(target < limit / 2 ? limit / 2 : target);
    aim->resident = resident_bytes;
    aim->added = 0;
}

bool upkeep_aim_is_stale(const struct txn *txn)
{
    return txn->aim.added > txn->settings->max_memory / 64 + CATCH_UP_BYTES;
}

/* No one transaction pays for a sudden drop of the target: each evicts about twice what the last
 * one added, and upkeep_evict sees to max_memory itself. */
enum minikv_status txn_make_room(struct txn *txn)
{
    if (txn->settings->max_memory == 0) {
        return MINIKV_OK;
    }
    const uint64_t last = txn->aim.footprint;
    const uint64_t footprint = index_footprint(txn->index);
    const uint64_t added = footprint > last ? footprint - last : 0;
    const uint64_t catch_up = CATCH_UP_BYTES + added;
    const uint64_t enough = last > txn->aim.target + catch_up ? last - catch_up : txn->aim.target;
    txn->aim.added += added;
    enum minikv_status status = MINIKV_OK;
    while (status == MINIKV_OK && index_footprint(txn->index) > enough) {
        status = evict_one(txn);
    }
    txn->aim.footprint = index_footprint(txn->index);
    if (status != MINIKV_FULL) {
        return status;
    }
    if (txn->aim.footprint <= txn->settings->max_memory) {
        return MINIKV_OK;
    }
    return error_set(&txn->error, MINIKV_FULL, "maxmemory is reached and no key may be evicted");
}
