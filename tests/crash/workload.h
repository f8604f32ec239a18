/* Random transactions, each done to a store and to its model alike.
 *
 * To cover a new kind of write, add a function to OPERATIONS in workload.c. For a new kind of
 * value, also teach read_value in model.c to turn it into bytes. */
#ifndef MINIKV_TESTS_CRASH_WORKLOAD_H
#define MINIKV_TESTS_CRASH_WORKLOAD_H

#include "engine/store/txn.h"
#include "tests/crash/model.h"
#include "tests/support/random.h"

struct workload {
    struct rng rng;
    struct model_arena arena;
    size_t largest_value; /* most are far smaller */
    bool lacks_memory;    /* a write may fail for that */
};

/* Runs one transaction, parts of which it may roll back. Returns NULL, or the name of an operation
 * whose result the model did not predict. */
const char *workload_run(struct workload *workload, struct txn *txn, struct model *model);

#endif
