#include "server/allocator.h"

#include <stdatomic.h>
#include <stddef.h>
#include <sys/prctl.h>

#include "server/system.h"

#if defined(MINIKV_ALLOCATOR_JEMALLOC)

#include <jemalloc/jemalloc.h>
#include <sys/mman.h>

#define TEXT(words) #words
#define NUMBER_TEXT(number) TEXT(number)

enum {
    SMALL_PAGED_BYTES = 4 * 1024 * 1024 /* of the heap, so that a small server stays small */
};

/* One arena, so that the writer reuses what recovery allocated; a thread cache that takes a whole
 * group's entries; and free pages go back to the system within a second. */
const char *malloc_conf = "narenas:1,tcache_nslots_small_max:1024,slab_sizes:1-128:4,"
                          "dirty_decay_ms:1000,muzzy_decay_ms:0,max_background_threads:1";

static extent_hooks_t *usual_hooks;
static extent_hooks_t hooks;
static _Atomic size_t mapped_bytes;

static void *map_extent(extent_hooks_t *self, void *address, size_t size, size_t alignment,
                        bool *zero, bool *commit, unsigned arena)
{
    (void)self;
    void *extent = usual_hooks->alloc(usual_hooks, address, size, alignment, zero, commit, arena);
    if (extent != NULL && atomic_fetch_add(&mapped_bytes, size) >= SMALL_PAGED_BYTES) {
        madvise(extent, size, MADV_HUGEPAGE);
    }
    return extent;
}

/* Every lookup lands on a random entry, so huge pages save it a page walk. */
static void ask_for_huge_pages(void)
{
    size_t size = sizeof(extent_hooks_t *);
    if (mallctl("arena.0.extent_hooks", &usual_hooks, &size, NULL, 0) == 0) {
        hooks = *usual_hooks;
        hooks.alloc = map_extent;
        mallctl("arena.0.extent_hooks", NULL, NULL, &(extent_hooks_t *){&hooks}, size);
    }
}

/* Without its thread, jemalloc returns pages only while it is being called. */
void allocator_start(void)
{
    bool enabled = true;
    mallctl("background_thread", NULL, NULL, &enabled, sizeof enabled);
    ask_for_huge_pages();
}

static void give_back(void)
{
    mallctl("thread.tcache.flush", NULL, NULL, NULL, 0);
    mallctl("arena." NUMBER_TEXT(MALLCTL_ARENAS_ALL) ".purge", NULL, NULL, NULL, 0);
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
    /* Size matters from here on, and the kernel would refill a huge page that is partly free. */
    prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);
    if (freed) {
        give_back();
    }
    return system_resident_bytes("");
}
