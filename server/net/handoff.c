#include "server/net/handoff.h"

#include "server/commands/announce.h"
#include "server/commands/services.h"
#include "server/commands/stopwatch.h"
#include "server/net/connection.h"

/* On the writer. */
static void run_trips(struct job *job, struct txn *txn)
{
    struct connection *first = CONTAINER_OF(job, struct connection, job);
    struct runner *runner = first->loop->writer;
    runner_start_job(runner);
    for (struct connection *each = first; each != NULL; each = each->next_in_line) {
        if (runner->is_job_over && first->first_unserved == NULL) {
            first->first_unserved = each;
        }
        if (each->is_dropped) {
            txn_unwatch(txn, &each->session.watch);
        } else {
            runner_travel(runner, each->pipeline, &each->session, txn);
        }
    }
}

/* On the writer. */
static void send_home(struct job *job, const struct job_result *result)
{
    struct connection *first = CONTAINER_OF(job, struct connection, job);
    for (struct connection *each = first; each != NULL; each = each->next_in_line) {
        if (!each->is_dropped) {
            runner_note_outcome(each->pipeline, result);
        }
    }
    mailbox_post(&first->loop->mailbox, &first->task);
}

/* On the writer. The first job of a group to end settles the events of all. */
static void end_trips(struct job *job, const struct job_result *result)
{
    struct runner *runner = CONTAINER_OF(job, struct connection, job)->loop->writer;
    if (result->failure == NULL) {
        announce_events(runner);
    } else {
        events_clear(&runner->events);
    }
    send_home(job, result);
}

/* Replies to earlier requests wait for the rest of the batch, so that it takes one write. */
static void carry_on(struct connection *connection)
{
    const struct pipeline *pipeline = connection->pipeline;
    if (pipeline != NULL && pipeline->next < pipeline->count) {
        connection_serve(connection);
    } else {
        connection_respond(connection);
    }
}

static void return_from_trip(struct connection *connection, uint64_t duration_ns)
{
    struct loop *loop = connection->loop;
    struct pipeline *pipeline = connection->pipeline;
    if (loop->has_stopped) {
        /* The store is closed, so the reads of a failed trip cannot be run again. */
        if (pipeline != NULL && pipeline->outcome.failed) {
            reply_rewind(&pipeline->reply, pipeline->trip.start);
        }
        return;
    }
    if (pipeline != NULL) {
        histogram_record(&loop->runner.stats->write_latency, duration_ns, pipeline->trip.writes);
        runner_settle_trip(&loop->runner, pipeline, &connection->session);
    }
    carry_on(connection);
}

static void return_until(struct connection *next, const struct connection *end,
                         uint64_t duration_ns)
{
    while (next != end) {
        struct connection *connection = next;
        next = connection->next_in_line;
        return_from_trip(connection, duration_ns);
    }
}

/* Those that the job had no time for return first, and so board the next one ahead of the rest. */
static void return_from_trips(struct task *task)
{
    struct connection *first = CONTAINER_OF(task, struct connection, task);
    struct connection *unserved = first->first_unserved;
    const uint64_t duration_ns = stopwatch_between_ns(first->departed, stopwatch_read());
    return_until(unserved, NULL, duration_ns);
    return_until(first, unserved, duration_ns);
}

void handoff_board(struct connection *connection)
{
    connection->whereabouts = CONNECTION_AWAY;
    line_join(&connection->loop->departing, connection);
}

void handoff_depart(struct loop *loop)
{
    struct connection *first = loop->departing.first;
    if (first == NULL) {
        return;
    }
    loop->departing = (struct line){0};
    first->job = (struct job){.run = run_trips, .done = end_trips, .goal = JOB_COMMIT};
    first->task.run = return_from_trips;
    first->first_unserved = NULL;
    first->departed = stopwatch_read();
    store_submit(loop->runner.services->store, &first->job);
}

static void return_from_wait(struct task *task)
{
    struct connection *connection = CONTAINER_OF(task, struct connection, task);
    counter_set(&connection->session.status.waiting, 0);
    if (!connection->loop->has_stopped) {
        runner_finish_wait(&connection->loop->runner, connection->pipeline, &connection->session);
        carry_on(connection);
    }
}

void handoff_await(struct connection *connection)
{
    connection->whereabouts = CONNECTION_AWAY;
    connection->next_in_line = NULL;
    counter_set(&connection->session.status.waiting, 1);
    connection->job =
        (struct job){.done = send_home, .goal = connection->pipeline->suspension.goal};
    connection->task.run = return_from_wait;
    store_submit(connection->loop->runner.services->store, &connection->job);
}
