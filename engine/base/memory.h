/* What allocations cost, and zeroed tables that go back to the system when freed. Any thread. */
#ifndef MINIKV_BASE_MEMORY_H
#define MINIKV_BASE_MEMORY_H

#include <stddef.h>

enum {
    CACHE_LINE = 64
};

/* What malloc(size) takes: steps of 16 up to 128, then four sizes to each doubling. This is
 * jemalloc's rule, and close to that of the others. */
static inline size_t memory_footprint(size_t size)
{
    const size_t step = size <= 128 ? 16 : (size_t)1 << (61 - __builtin_clzll(size - 1));
    return (size + step - 1) & ~(step - 1);
}

/* Zeroed and aligned to a cache line; a large one takes memory only as it is touched, in huge
 * pages where the system has them. NULL when memory runs out. */
void *memory_create_table(size_t size);
void memory_destroy_table(void *table, size_t size);

#endif
