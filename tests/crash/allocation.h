/* Failing allocations. The linker sends the engine's calls to malloc and its kin here. One thread.
 */
#ifndef MINIKV_TESTS_CRASH_ALLOCATION_H
#define MINIKV_TESTS_CRASH_ALLOCATION_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Makes `count` allocations in a row fail, from the `nth` from now; the next is the first. */
void allocation_fail(uint64_t nth, uint64_t count);

/* How many have failed since allocation_fail. */
uint64_t allocation_failures(void);

/* Between these, allocations succeed and are not counted. They nest. */
void allocation_hold(void);
void allocation_release(void);

/* realloc for the harness's own memory. It does not fail. */
void *allocation_resize(void *memory, size_t size);

#endif
