/* The content of a simulated file: what reads see, what is safely on disk, and the changes in
 * between. All zeros is an empty file. */
#ifndef MINIKV_TESTS_CRASH_SIM_FILE_H
#define MINIKV_TESTS_CRASH_SIM_FILE_H

#include "engine/base/buffer.h"
#include "tests/support/random.h"

/* What a power cut does with the changes that were not synced. */
enum sim_loss {
    SIM_LOSE_ALL,
    SIM_LOSE_LATEST, /* they reach the disk in order, up to some point */
    SIM_LOSE_FEW,    /* each sector, size and name is most likely at its newest, but may be older */
    SIM_LOSE_ANY,    /* each is at any of the states it has had since the last sync */
    SIM_LOSSES,
};

struct sim_file {
    struct buffer cached;
    struct buffer durable;
    struct sim_change *changes;
    size_t change_count;
};

/* `continues` makes it one change with the write before, which was short: that split is the
 * kernel's, and a disk does not see it. */
void sim_file_write(struct sim_file *file, uint64_t offset, struct bytes data, bool continues);
void sim_file_truncate(struct sim_file *file, uint64_t size);
void sim_file_sync(struct sim_file *file);

/* A sync that fails: the changes are given up, wherever they had got to. */
void sim_file_fail_sync(struct sim_file *file, struct rng *rng);

struct sim_file sim_file_copy(const struct sim_file *file);
struct sim_file sim_file_after_power_cut(const struct sim_file *file, enum sim_loss loss,
                                         struct rng *rng);
void sim_file_free(struct sim_file *file);

#endif
