#include "tests/crash/allocation.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>

static uint64_t countdown;
static uint64_t left_to_fail;
static uint64_t failures;
static uint64_t holds;

void allocation_fail(uint64_t nth, uint64_t count)
{
    countdown = nth - 1;
    left_to_fail = count;
    failures = 0;
}

uint64_t allocation_failures(void)
{
    return failures;
}

void allocation_hold(void)
{
    holds++;
}

void allocation_release(void)
{
    holds--;
}

void *allocation_resize(void *memory, size_t size)
{
    allocation_hold();
    void *resized = realloc(memory, size != 0 ? size : 1);
    allocation_release();
    if (resized == NULL) {
        abort();
    }
    return resized;
}

static bool should_fail(void)
{
    if (holds != 0 || left_to_fail == 0) {
        return false;
    }
    if (countdown != 0) {
        countdown--;
        return false;
    }
    left_to_fail--;
    failures++;
    errno = ENOMEM;
    return true;
}

/* The linker chooses these names. */
// NOLINTBEGIN(*-reserved-identifier,cert-dcl*,readability-identifier-naming)
#define WRAP(name, failure, parameters, arguments)                  \
    void *__real_##name parameters;                                 \
    void *__wrap_##name parameters;                                 \
    void *__wrap_##name parameters                                  \
    {                                                               \
        return should_fail() ? (failure) : __real_##name arguments; \
    }

WRAP(malloc, NULL, (size_t size), (size))
WRAP(calloc, NULL, (size_t count, size_t size), (count, size))
WRAP(realloc, NULL, (void *memory, size_t size), (memory, size))
WRAP(aligned_alloc, NULL, (size_t alignment, size_t size), (alignment, size))
WRAP(mmap, MAP_FAILED, (void *at, size_t size, int access, int flags, int file, off_t offset),
     (at, size, access, flags, file, offset))
// NOLINTEND(*-reserved-identifier,cert-dcl*,readability-identifier-naming)
