#include "engine/index/version_pool.h"

#include <stdlib.h>

enum {
    BLOCK_VERSIONS = 4096
};

bool version_pool_reserve(struct version_pool *pool)
{
    if (pool->spare != NULL) {
        return true;
    }
    if (pool->block == NULL) {
        pool->block = malloc(BLOCK_VERSIONS * sizeof *pool->block);
        if (pool->block == NULL) {
            return false;
        }
    }
    struct version *version =
        pool->used < BLOCK_VERSIONS ? &pool->block[pool->used++] : malloc(sizeof *version);
    if (version == NULL) {
        return false;
    }
    version->next = NULL;
    pool->spare = version;
    return true;
}

static bool is_in_block(const struct version_pool *pool, const struct version *version)
{
    return (uintptr_t)version - (uintptr_t)pool->block < BLOCK_VERSIONS * sizeof *version;
}

void version_pool_give_back(struct version_pool *pool, struct version *version)
{
    if (is_in_block(pool, version)) {
        version->next = pool->spare;
        pool->spare = version;
    } else {
        free(version);
    }
}

void version_pool_destroy(struct version_pool *pool)
{
    while (pool->spare != NULL) { /* one from the heap may have been reserved and never taken */
        struct version *version = version_pool_take(pool);
        if (!is_in_block(pool, version)) {
            free(version);
        }
    }
    free(pool->block);
}
