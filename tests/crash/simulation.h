/* Runs the real engine, with its threads taking turns, on a simulated disk and a moved clock.
 *
 * A run is a few lives of one store. Each life opens it with new settings, does random work, and
 * ends in a shutdown, a kill or a power cut. After each I/O step, copies of the disk are crashed
 * and put before the oracle. Everything follows from the plan. */
#ifndef MINIKV_TESTS_CRASH_SIMULATION_H
#define MINIKV_TESTS_CRASH_SIMULATION_H

#include "tests/crash/oracle.h"

#define SIMULATION_FOLDER "var/data"

enum choice {
    CHOOSE_BY_SEED,
    CHOOSE_NO,
    CHOOSE_YES,
};

struct plan {
    uint64_t seed;
    uint64_t lives;
    uint64_t actions;     /* in each life, at most 32 */
    size_t largest_value; /* 0 for large enough to make ropes */
    uint64_t crash_odds;  /* crash at one step in this many; 0 for none */
    bool clean_ends;      /* every life ends in a shutdown */
    enum choice logged;
    enum choice compressed;
    enum choice encrypted;

    struct sim_fault fault; /* counts through the whole run */
    bool fails_allocations; /* the caller has called allocation_fail */
    enum sim_omission omission;
};

/* What a run leaves behind. */
struct remains {
    uint64_t faults_fired;
    struct sim_disk *disk; /* the caller destroys it */
    struct store_options options;
    int64_t now_ms;
    struct model state; /* without contents */
};

/* Adds to the verdict. `remains` may be NULL. */
void simulation_run(const struct plan *plan, struct verdict *verdict, struct remains *remains);

#endif
