/* The caller and the writer race to claim a request, and that decides whether it happens:
 *
 *   QUEUED --writer--> CLAIMED --writer--> DONE    the caller frees it
 *          --caller--> ABANDONED                   the writer frees it, and does nothing else
 *
 * No lane is held while waiting. Closing the store finishes every job that was submitted. */
#include "engine/api/writing.h"

#include <linux/futex.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum request_state {
    QUEUED = 0,
    CLAIMED = 1,
    DONE = 2,
    ABANDONED = 4,
    SLEEPING = 8, /* beside QUEUED or CLAIMED: the caller needs waking */
};

enum {
    /* About two wake-ups of a thread. A lone write is usually back within one. */
    SPIN_NS = 50 * 1000
};

struct request {
    struct job job;
    _Atomic uint32_t state;
    struct core *core;
    uint8_t database;
    enum write_kind kind;
    write_step *step;
    int64_t submitted_ns;
    enum minikv_status status;

    /* The caller's, so not to be touched before the request is claimed. */
    void *context;
    struct error *error;
};

/* For the writer, which may ask more than once. A claim comes too late for an abandoned one. */
static bool claim(struct request *request)
{
    return (atomic_fetch_or(&request->state, CLAIMED) & ABANDONED) == 0;
}

static void run(struct job *job, struct txn *txn)
{
    struct request *request = (struct request *)job;
    if (!claim(request)) {
        return;
    }
    enum minikv_status status = request->kind == WRITE_ADDS ? txn_make_room(txn) : MINIKV_OK;
    const struct savepoint start = txn_begin(txn);
    if (status == MINIKV_OK) {
        status = request->step(txn, request->database, request->context);
    }
    if (status != MINIKV_OK) {
        txn_rollback(txn, start);
        *request->error = *txn_error(txn);
    }
    request->status = status;
}

static void done(struct job *job, const struct job_result *result)
{
    struct request *request = (struct request *)job;
    if (!claim(request)) {
        free(request);
        return;
    }
    if (result->failure != NULL) {
        *request->error = *result->failure;
        request->status = result->failure->status;
    }
    if (job->goal == JOB_COMMIT) {
        histogram_record(&request->core->write_latency,
                         (uint64_t)(clock_stopwatch_ns() - request->submitted_ns), 1);
    }
    /* The request may be freed before the wake-up, which uses no more than its address. */
    _Atomic uint32_t *state = &request->state;
    if ((atomic_exchange(state, DONE) & SLEEPING) != 0) {
        syscall(SYS_futex, state, FUTEX_WAKE_PRIVATE, 1);
    }
}

static void spin(const struct request *request)
{
    while (request->state != DONE && clock_stopwatch_ns() - request->submitted_ns < SPIN_NS) {
#if defined(__x86_64__) || defined(__i386__)
        __builtin_ia32_pause();
#endif
    }
}

/* MINIKV_OK once the request is done. Otherwise it is abandoned, and no longer the caller's. */
static enum minikv_status await(struct request *request, const struct patience *patience)
{
    for (uint32_t state = request->state; state != DONE; state = request->state) {
        const bool may_give_up = (state & CLAIMED) == 0 && !patience_is_endless(patience);
        const enum minikv_status status = may_give_up ? patience_check(patience) : MINIKV_OK;
        const uint32_t next = status == MINIKV_OK ? state | SLEEPING : ABANDONED;
        if (!atomic_compare_exchange_strong(&request->state, &state, next)) {
            continue;
        }
        if (status != MINIKV_OK) {
            return status;
        }
        const struct timespec nap = {.tv_nsec = may_give_up ? patience_nap_ns(patience) : 0};
        syscall(SYS_futex, &request->state, FUTEX_WAIT_PRIVATE, next, may_give_up ? &nap : NULL);
    }
    return MINIKV_OK;
}

static enum minikv_status perform(const struct minikv *db, struct request model)
{
    struct core *core = db->core;
    const struct patience patience = handle_patience(db);
    struct request *request = malloc(sizeof *request);
    if (request == NULL) {
        return failure_plain(MINIKV_NO_MEMORY);
    }
    struct lane *lane = NULL;
    enum minikv_status status = lane_enter(db, &patience, &lane);
    if (status != MINIKV_OK) {
        free(request);
        return status;
    }
    *request = model;
    request->job.done = done;
    request->core = core;
    request->database = db->database;
    request->error = failure_here();
    request->submitted_ns = clock_stopwatch_ns();
    store_submit(core->store, &request->job);
    lane_leave(lane);

    /* Among several callers, one that spins takes a core from those who have work to do. */
    if (core->writes_under_way++ == 0 && core->may_spin && model.job.goal == JOB_COMMIT) {
        spin(request);
    }
    status = await(request, &patience);
    core->writes_under_way--;
    if (status != MINIKV_OK) {
        return failure_plain(status);
    }
    status = request->status;
    free(request);
    return status;
}

enum minikv_status writing_run(const struct minikv *db, enum write_kind kind, write_step *step,
                               void *context)
{
    /* Refused here, so that even a write that would change nothing is. */
    if ((db->core->options.flags & MINIKV_OPEN_READ_ONLY) != 0 && !db->core->closed) {
        return error_set(failure_here(), MINIKV_READ_ONLY, "the store is read-only");
    }
    return perform(db, (struct request){.job = {.run = run, .goal = JOB_COMMIT},
                                        .kind = kind,
                                        .step = step,
                                        .context = context});
}

enum minikv_status writing_reach(const struct minikv *db, enum job_goal goal)
{
    return perform(db, (struct request){.job.goal = goal});
}

enum minikv_status writing_check_ttl(int64_t ttl_ms)
{
    return ttl_ms > 0 ? MINIKV_OK : failure_argument("a time to live must be positive");
}

int64_t writing_deadline(const struct txn *txn, int64_t ttl_ms)
{
    int64_t deadline_ms = NO_DEADLINE;
    if (ttl_ms != 0 && __builtin_add_overflow(txn_view(txn)->now_ms, ttl_ms, &deadline_ms)) {
        return INT64_MAX;
    }
    return deadline_ms;
}
