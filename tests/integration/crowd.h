/* Threads that use one server at the same time, each through a connection of its own. */
#ifndef MINIKV_TESTS_INTEGRATION_CROWD_H
#define MINIKV_TESTS_INTEGRATION_CROWD_H

#include <pthread.h>

#include "tests/support/client.h"
#include "tests/support/random.h"

/* Connections are dealt out in turn, so a crowd of four or more meets every loop. */
#define FOUR_LOOPS "--io-threads", "4"

struct crowd;

struct member {
    struct crowd *crowd;
    struct test_client *client;
    struct rng rng;
    int number; /* from 0 */
    pthread_t thread;
};

struct crowd {
    void (*work)(struct member *member);
    void *context;
    const struct test_server *server;
    _Atomic bool dismissed; /* for work that has no end of its own */
    int size;
    struct member members[];
};

struct crowd *crowd_start(const struct test_server *server, int size,
                          void (*work)(struct member *member), void *context);

/* Sets `dismissed`, and waits for every member's work to return. */
void crowd_finish(struct crowd *crowd);

#endif
