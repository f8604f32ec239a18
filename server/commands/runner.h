/* A runner: what one thread runs pipelines with. Each loop has one, and the writer has one.
 *
 *   loop:    runner_advance -> NEEDS_WRITER               runner_settle_trip -> runner_advance...
 *   writer:                    runner_travel, commit, announce_events, runner_note_outcome
 */
#ifndef MINIKV_COMMANDS_RUNNER_H
#define MINIKV_COMMANDS_RUNNER_H

#include "server/commands/pipeline.h"
#include "server/commands/services.h"
#include "server/commands/session.h"
#include "server/config/config.h"

struct runner {
    struct services *services;
    struct thread_stats *stats;
    struct reader *reader; /* NULL on the writer */
    struct config_settings settings;
    struct events events; /* on the writer, of the group under way: see announce.h */
    uint64_t job_started; /* on the writer, by the stopwatch */
    bool is_job_over;     /* its time is used up */
};

enum progress {
    PROGRESS_DONE,         /* for this turn: see pipeline_has_work */
    PROGRESS_NEEDS_WRITER, /* for runner_travel */
    PROGRESS_NEEDS_GOAL,   /* a job for suspension.goal, and then runner_finish_wait */
    PROGRESS_SLICING,      /* call again soon, and touch neither input nor reply meanwhile */
};

static inline void runner_refresh(struct runner *runner)
{
    if (config_refresh(runner->services->config, &runner->settings)) {
        events_configure(&runner->events, runner->settings.keyspace_events);
    }
}

static inline void runner_free(struct runner *runner)
{
    buffer_free(&runner->events.log);
}

static inline const struct output_limit *runner_output_limit(const struct runner *runner,
                                                             const struct session *session)
{
    return &runner->settings.output_limits[session->subscriber != NULL ? CLIENT_CLASS_PUBSUB
                                                                       : CLIENT_CLASS_NORMAL];
}

/* On a loop, outside a suspension: adds the messages that have come to the replies. */
void runner_collect(const struct runner *runner, struct pipeline *pipeline,
                    const struct session *session);

/* On a loop: parses and runs one batch, as far as a loop can. */
enum progress runner_advance(struct runner *runner, struct pipeline *pipeline,
                             struct session *session);

/* On the writer, first thing in a job's `run`. */
void runner_start_job(struct runner *runner);

/* Then for each client. Runs nothing once the job is over, or the client has been killed. */
void runner_travel(struct runner *runner, struct pipeline *pipeline, struct session *session,
                   struct txn *txn);

struct key_batch {
    size_t count;
    struct bytes keys[VIEW_PREFETCH_LIMIT];
};

/* Adds the keys of a trip that has only one request, as far as there is room. Those of a longer one
 * are looked up together when it runs. */
void runner_add_lone_keys(const struct pipeline *pipeline, struct key_batch *batch);

/* On the writer, in the `done` of either kind of job. */
void runner_note_outcome(struct pipeline *pipeline, const struct job_result *result);

/* On the loop, afterwards. If a trip failed to commit, its replies are put right. */
void runner_settle_trip(struct runner *runner, struct pipeline *pipeline, struct session *session);
void runner_finish_wait(struct runner *runner, struct pipeline *pipeline, struct session *session);

#endif
