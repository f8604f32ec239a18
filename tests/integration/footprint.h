/* What a server takes from the machine, and ways to give it less. */
#ifndef MINIKV_TESTS_INTEGRATION_FOOTPRINT_H
#define MINIKV_TESTS_INTEGRATION_FOOTPRINT_H

#include <sys/resource.h>

#include "tests/support/client.h"

enum {
    KB = 1024,
    MB = 1024 * KB,
};

uint64_t footprint_resident_bytes(const struct test_server *server);
size_t footprint_descriptors(const struct test_server *server);

/* How many paths match a shell pattern. */
size_t footprint_count_paths(const char *pattern);

/* Sets a soft limit of the running server, and returns the one it had. */
rlim_t footprint_limit(const struct test_server *server, int resource, rlim_t limit);

/* `size` bytes that no compression shrinks, the same for the same seed. They live as long as the
 * test. */
struct bytes footprint_noise(size_t size, uint64_t seed);

#endif
