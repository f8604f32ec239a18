/* Stores of several shapes on a simulated disk, each holding the history of tool_fixture.h. */
#ifndef MINIKV_TESTS_CRASH_SAMPLE_STORE_H
#define MINIKV_TESTS_CRASH_SAMPLE_STORE_H

#include "tests/crash/sim_disk.h"
#include "tests/unit/tool_fixture.h"

#define SAMPLE_FOLDER "data"
#define SAMPLE_OLD_KEY "old.key"
#define SAMPLE_NEW_KEY "new.key"

enum sample_shape {
    SAMPLE_LOG_ONLY,
    SAMPLE_COMPACTED_ONCE,
    SAMPLE_COMPACTED_TWICE,
    SAMPLE_ENCRYPTED, /* with SAMPLE_OLD_KEY, and compacted twice */
    SAMPLE_UNLOGGED,
    SAMPLE_WRITTEN_BY_THE_TOOL, /* and then by a store again */
    SAMPLE_SHAPES,
};

enum {
    SAMPLE_STEPS = 9
};

/* Cleanly closed, and all on disk. With `backup`, it has one of its sixth step. */
struct sim_disk *sample_create(enum sample_shape shape, uint64_t seed, bool backup);

/* The option that gives the shape's key; or else NULL, so it has to come last. */
const char *sample_key_option(enum sample_shape shape);

/* Opens or creates a store there that syncs every commit. */
void sample_open_synced(struct rig *rig, struct sim_disk *disk);

/* Whether a store opens there, which may change files. `key_file` may be NULL. */
bool sample_opens(struct sim_disk *disk, const char *key_file, struct error *error);

/* The data files, of which `backups/` and `damaged/` hold none. NULL after the last. */
const char *sample_file(struct sim_disk *disk, size_t index);

void sample_remove(struct sim_disk *disk, const char *path);

#endif
