/* A worker: a thread that calls one function again and again, and sleeps when told that it may. */
#ifndef MINIKV_STORE_WORKER_H
#define MINIKV_STORE_WORKER_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>

#include "engine/base/error.h"

enum {
    WORKER_AGAIN = 0,
    WORKER_UNTIL_WOKEN = -1,
};

/* Does a bounded piece of work. Returns one of the above, or the longest sleep in milliseconds. */
typedef int64_t worker_step(void *context);

/* All zeros is a worker that has not started: waking or stopping it does nothing. */
struct worker {
    _Atomic uint32_t state;
    atomic_bool stopping;
    bool started;
    pthread_t thread;
    worker_step *step;
    void *context;
};

/* The thread has every signal blocked. `name` has at most 15 characters. */
enum minikv_status worker_start(struct worker *worker, const char *name, worker_step *step,
                                void *context, struct error *error);

/* Any thread. A step will begin after this call; it is a system call only if the worker sleeps. */
void worker_wake(struct worker *worker);

/* Returns once the step under way has ended. */
void worker_stop(struct worker *worker);

#endif
