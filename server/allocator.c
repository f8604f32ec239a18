#include "server/allocator.h"

#include <stddef.h>

#include "server/system.h"

#if defined(MINIKV_ALLOCATOR_JEMALLOC)

#include <jemalloc/jemalloc.h>

/* Free pages go back to the system within a second. */
const char *malloc_conf = "dirty_decay_ms:1000,muzzy_decay_ms:0,max_background_threads:1";

/* Without its thread, jemalloc returns pages only while it is being called. */
void allocator_start(void)
{
    bool enabled = true;
    mallctl("background_thread", NULL, NULL, &enabled, sizeof enabled);
}

static void give_back(void)
{
    mallctl("thread.tcache.flush", NULL, NULL, NULL, 0);
}

#elif defined(MINIKV_ALLOCATOR_MIMALLOC)

#include <mimalloc.h>

void allocator_start(void)
{
}

static void give_back(void)
{
    mi_collect(true);
}

#else

#include <malloc.h>

void allocator_start(void)
{
}

static void give_back(void)
{
    malloc_trim(0);
}

#endif

uint64_t allocator_measure(void *context, bool freed)
{
    (void)context;
    if (freed) {
        give_back();
    }
    return system_resident_bytes("");
}
