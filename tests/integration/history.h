/* A linearizability checker for histories of commands on two keys that hold integers.
 *
 * A history is linearizable if its operations can be put in one order that gives every reply
 * that was seen, that keeps each connection's own order, and in which an operation that ended
 * before another began comes first. */
#ifndef MINIKV_TESTS_INTEGRATION_HISTORY_H
#define MINIKV_TESTS_INTEGRATION_HISTORY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    HISTORY_CLIENTS_LIMIT = 8,
    HISTORY_KEYS = 2,
    ABSENT = 0, /* stored values are positive; both keys start absent */
};

enum operation_kind {
    OPERATION_GET,  /* replies with the value */
    OPERATION_SET,  /* has no reply to check; nor has MSET */
    OPERATION_SWAP, /* SET with GET */
    OPERATION_INCR,
    OPERATION_DEL,
    OPERATION_CAS,  /* from `old` to `value` */
    OPERATION_MSET, /* both keys to `value` */
    OPERATION_MGET, /* both keys */
    OPERATION_KINDS,
};

struct operation {
    int64_t began;
    int64_t ended;
    enum operation_kind kind;
    int key;
    int64_t value;
    int64_t old;
    int64_t replies[HISTORY_KEYS];
};

/* For each client, its operations in the order sent. They may overlap, as in a pipeline. */
struct history {
    struct operation *operations[HISTORY_CLIENTS_LIMIT];
    size_t counts[HISTORY_CLIENTS_LIMIT];
};

bool history_is_linearizable(const struct history *history);

#endif
