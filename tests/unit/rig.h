/* A store without threads, on a clock that stands still, for tests to drive step by step. */
#ifndef MINIKV_TESTS_UNIT_RIG_H
#define MINIKV_TESTS_UNIT_RIG_H

#include "engine/store/store.h"
#include "engine/store/txn.h"
#include "engine/store/walk.h"
#include "tests/support/fake_clock.h"
#include "tests/support/test.h"

struct rig {
    struct fake_clock clock;
    struct store_options options;
    struct store *store;
    struct reader *reader;
};

/* Default options, for the test to change before rig_open. `path` may be NULL. */
void rig_init(struct rig *rig, const char *path);
void rig_open(struct rig *rig);
void rig_close(struct rig *rig);

/* Runs one job to its commit, which must succeed. */
void rig_run(struct rig *rig, void (*run)(struct txn *txn, void *context), void *context);

/* Submits a job that only waits for `goal`, and steps every thread until it is done. */
enum minikv_status rig_reach(struct rig *rig, enum job_goal goal);

/* Lets time pass, a tick at a time, with every thread doing all that it can. */
void rig_idle(struct rig *rig, int64_t duration_ms);

/* These work on database 0, each in a job of its own. `ttl_ms` 0 is none. */
enum minikv_status rig_set(struct rig *rig, const char *key, const char *value, int64_t ttl_ms);
enum minikv_status rig_delete(struct rig *rig, const char *key);

/* Sets "PREFIX000000" and so on to `value`, a thousand to a job. */
void rig_fill(struct rig *rig, const char *prefix, size_t count, const char *value, int64_t ttl_ms);

/* The value as text, or "(missing)"; as of `pin` unless that is NULL. */
const char *rig_get(struct rig *rig, const struct pin *pin, const char *key);
struct pin *rig_pin(struct rig *rig, enum pin_kind kind);
struct store_stats rig_stats(struct rig *rig);

#endif
