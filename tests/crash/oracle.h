/* Judges a crashed disk: the real engine must open it unaided, and hold a state of the history that
 * is no older than what was promised. */
#ifndef MINIKV_TESTS_CRASH_ORACLE_H
#define MINIKV_TESTS_CRASH_ORACLE_H

#include "tests/crash/model.h"
#include "tests/crash/sim_disk.h"

enum {
    HISTORY_LIMIT = 128
};

/* The state at the start, and after each transaction since. Those after `acknowledged` are on their
 * way to the log. A refused one is taken out. */
struct history {
    size_t count;
    size_t acknowledged;
    size_t survives_kill;
    size_t survives_power_cut;
    struct model states[HISTORY_LIMIT];
};

/* Totals over any number of runs. */
struct verdict {
    uint64_t crash_states;
    uint64_t crashes_in_recovery;
    uint64_t torn_tails;
    uint64_t compactions;
    uint64_t refused_writes;
    char failure[1024]; /* the first; empty if there is none */
};

void verdict_fail(struct verdict *verdict, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

static inline bool verdict_has_failed(const struct verdict *verdict)
{
    return verdict->failure[0] != '\0';
}

enum crash {
    CRASH_KILL,
    CRASH_POWER_CUT,
};

struct oracle {
    struct store_options options; /* the file system and the clock are replaced */
    int64_t now_ms;
    const struct history *history;
    struct rng rng;
    struct verdict *verdict;
};

/* The newest state from `oldest` to `newest` that the store holds. If there is none, the verdict
 * fails, and says that it was `when`. */
size_t oracle_identify(const struct oracle *oracle, struct store *store, size_t oldest,
                       size_t newest, const char *when);

struct sim_disk *oracle_crash(struct oracle *oracle, const struct sim_disk *disk, enum crash crash);
size_t oracle_promised(const struct history *history, enum crash crash);

/* Crashes a copy of the disk and recovers it. Sometimes it crashes that recovery at every step too.
 */
void oracle_examine(struct oracle *oracle, const struct sim_disk *disk, enum crash crash);

#endif
