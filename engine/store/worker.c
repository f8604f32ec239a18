/* A futex and not a condition variable: the writer is woken for every group, and a condition
 * variable spends a second system call on its mutex each time. */
#include "engine/store/worker.h"

#include <linux/futex.h>
#include <signal.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum worker_state {
    RUNNING,
    WOKEN,
    ASLEEP,
};

static void sleep_unless_woken(struct worker *worker, int64_t limit_ms)
{
    uint32_t running = RUNNING;
    if (atomic_compare_exchange_strong(&worker->state, &running, ASLEEP)) {
        const struct timespec limit = {limit_ms / 1000, limit_ms % 1000 * 1000000};
        syscall(SYS_futex, &worker->state, FUTEX_WAIT_PRIVATE, ASLEEP,
                limit_ms == WORKER_UNTIL_WOKEN ? NULL : &limit);
    }
}

static void *run(void *argument)
{
    struct worker *worker = argument;
    for (;;) {
        atomic_exchange(&worker->state, RUNNING);
        if (worker->stopping) {
            return NULL;
        }
        const int64_t sleep_ms = worker->step(worker->context);
        if (sleep_ms != WORKER_AGAIN) {
            sleep_unless_woken(worker, sleep_ms);
        }
    }
}

enum minikv_status worker_start(struct worker *worker, const char *name, worker_step *step,
                                void *context, struct error *error)
{
    worker->step = step;
    worker->context = context;

    sigset_t all;
    sigset_t callers;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &callers);
    const int failure = pthread_create(&worker->thread, NULL, run, worker);
    pthread_sigmask(SIG_SETMASK, &callers, NULL);
    if (failure != 0) {
        return error_system(error, failure, "cannot start the thread %s", name);
    }
    worker->started = true;
    pthread_setname_np(worker->thread, name);
    return MINIKV_OK;
}

void worker_wake(struct worker *worker)
{
    if (atomic_exchange(&worker->state, WOKEN) == ASLEEP) {
        syscall(SYS_futex, &worker->state, FUTEX_WAKE_PRIVATE, 1);
    }
}

void worker_stop(struct worker *worker)
{
    if (worker->started) {
        worker->stopping = true;
        worker_wake(worker);
        pthread_join(worker->thread, NULL);
        worker->started = false;
    }
}
