/* Which keys go when memory is short. The volatile policies choose among keys with a deadline. */
#ifndef MINIKV_INDEX_EVICTION_POLICY_H
#define MINIKV_INDEX_EVICTION_POLICY_H

enum eviction_policy {
    EVICT_NOTHING,
    EVICT_ALLKEYS_LRU,
    EVICT_ALLKEYS_LFU,
    EVICT_ALLKEYS_RANDOM,
    EVICT_VOLATILE_LRU,
    EVICT_VOLATILE_LFU,
    EVICT_VOLATILE_RANDOM,
    EVICT_VOLATILE_TTL,
};

#endif
