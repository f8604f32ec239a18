#include "tests/integration/footprint.h"

#include <glob.h>
#include <stdlib.h>

#include "tests/support/random.h"
#include "tests/support/scratch.h"

uint64_t footprint_resident_bytes(const struct test_server *server)
{
    const struct bytes status = scratch_read(test_format("/proc/%d/status", server->pid));
    const char *line = strstr((const char *)status.data, "VmRSS:");
    ck_assert_ptr_nonnull(line);
    return strtoull(line + strlen("VmRSS:"), NULL, 10) * KB;
}

size_t footprint_count_paths(const char *pattern)
{
    glob_t found;
    const size_t count = glob(pattern, GLOB_NOSORT, NULL, &found) == 0 ? found.gl_pathc : 0;
    globfree(&found);
    return count;
}

size_t footprint_descriptors(const struct test_server *server)
{
    return footprint_count_paths(test_format("/proc/%d/fd/*", server->pid));
}

rlim_t footprint_limit(const struct test_server *server, int resource, rlim_t limit)
{
    struct rlimit before;
    ck_assert_int_eq(prlimit(server->pid, resource, NULL, &before), 0);
    const struct rlimit after = {limit, before.rlim_max};
    ck_assert_int_eq(prlimit(server->pid, resource, &after, NULL), 0);
    return before.rlim_cur;
}

struct bytes footprint_noise(size_t size, uint64_t seed)
{
    void *noise = test_keep(malloc(size));
    rng_fill(&(struct rng){seed}, noise, size);
    return bytes_of(noise, size);
}
