/* Where versions come from. The writer passes over each one several times within a moment of making
 * it, so those in flight should lie together. Versions recycled through the heap end up a page
 * apart once a pin has kept many; a block that is always used first stays dense. For the writer. */
#ifndef MINIKV_INDEX_VERSION_POOL_H
#define MINIKV_INDEX_VERSION_POOL_H

#include "engine/index/cell.h"

/* All zeros is empty. */
struct version_pool {
    struct version *block;
    size_t used; /* of the block; the rest has never been touched */
    struct version *spare;
};

/* Has a version ready, so that version_pool_take cannot fail. False when memory runs out. */
bool version_pool_reserve(struct version_pool *pool);

static inline struct version *version_pool_take(struct version_pool *pool)
{
    struct version *version = pool->spare;
    pool->spare = version->next;
    __builtin_prefetch(pool->spare, 1);
    return version;
}

void version_pool_give_back(struct version_pool *pool, struct version *version);

/* Once every version has been given back. */
void version_pool_destroy(struct version_pool *pool);

#endif
