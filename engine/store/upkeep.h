/* Removing keys that nobody asked to remove: those that are due, and those that do not fit. The
 * writer's alone. Each function writes to the open group, and leaves committing to the caller. */
#ifndef MINIKV_STORE_UPKEEP_H
#define MINIKV_STORE_UPKEEP_H

#include "engine/store/group.h"

enum upkeep_result {
    UPKEEP_DONE,
    UPKEEP_MORE,
    UPKEEP_FAILED,
};

/* A slice of the keys whose deadline has passed. */
enum upkeep_result upkeep_expire(struct txn *txn);

/* A slice of the evictions that a lowered max_memory calls for. */
enum upkeep_result upkeep_evict(struct txn *txn);

/* Sets what eviction aims at, given the process's resident size (0 if it is not known). */
void upkeep_aim(struct txn *txn, uint64_t resident_bytes);

/* Whether so much has been added since then that it is time to measure again. */
bool upkeep_aim_is_stale(const struct txn *txn);

#endif
