/* The allocator that the server is linked with. The engine only ever calls malloc and free. */
#ifndef MINIKV_SERVER_ALLOCATOR_H
#define MINIKV_SERVER_ALLOCATOR_H

#include <stdbool.h>
#include <stdint.h>

/* Call once, after any fork and before the store opens. */
void allocator_start(void);

/* The store's measure_memory hook. It needs no context. */
uint64_t allocator_measure(void *context, bool freed);

#endif
