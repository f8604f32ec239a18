#include "engine/base/memory.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    SMALLEST_MAPPING = 128 * 1024,
    HUGE_PAGE = 2 * 1024 * 1024,
};

static size_t round_up(size_t size, size_t unit)
{
    return (size + unit - 1) / unit * unit;
}

static uint8_t *map(size_t size)
{
    void *start = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return start == MAP_FAILED ? NULL : start;
}

/* Only an aligned stretch can be a huge page, so map too much and trim both ends. */
static void *map_huge(size_t size)
{
    size = round_up(size, (size_t)sysconf(_SC_PAGESIZE));
    uint8_t *start = map(size + HUGE_PAGE);
    if (start == NULL) {
        return NULL;
    }
    const size_t lead = round_up((uintptr_t)start, HUGE_PAGE) - (uintptr_t)start;
    if (lead > 0) {
        munmap(start, lead);
    }
    munmap(start + lead + size, HUGE_PAGE - lead);
    madvise(start + lead, size, MADV_HUGEPAGE);
    return start + lead;
}

void *memory_create_table(size_t size)
{
    if (size >= HUGE_PAGE) {
        return map_huge(size);
    }
    if (size >= SMALLEST_MAPPING) {
        return map(size);
    }
    void *table = aligned_alloc(CACHE_LINE, round_up(size, CACHE_LINE));
    return table == NULL ? NULL : memset(table, 0, size);
}

void memory_destroy_table(void *table, size_t size)
{
    if (size < SMALLEST_MAPPING) {
        free(table);
    } else if (table != NULL) {
        munmap(table, size);
    }
}
