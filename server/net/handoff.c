#include "server/net/handoff.h"

#include "server/commands/announce.h"
#include "server/commands/services.h"
#include "server/commands/stopwatch.h"
#include "server/net/connection.h"

enum {
    DIRECT_REPLY_LIMIT = 4096,
    /* A job of this many leaves in mid-turn, so that the writer works while the loop reads on. */
    JOB_REQUESTS_ENOUGH = 128,
};

/* On the writer. Clients that do not pipeline still have their keys looked up together. */
static void prefetch_across(const struct connection *first, const struct txn *txn)
{
    struct key_batch batch;
    batch.count = 0;
    for (const struct connection *each = first; each != NULL; each = each->next_in_line) {
        if (!each->is_dropped) {
            runner_add_lone_keys(each->pipeline, &batch);
        }
        if (batch.count == VIEW_PREFETCH_LIMIT || (each->next_in_line == NULL && batch.count > 1)) {
            view_prefetch(txn_view(txn), each->session.database, batch.keys, batch.count);
            batch.count = 0;
        }
    }
}

/* On the writer. */
static void run_trips(struct job *job, struct txn *txn)
{
    struct connection *first = CONTAINER_OF(job, struct connection, job);
    struct runner *runner = first->loop->writer;
    runner_start_job(runner);
    prefetch_across(first, txn);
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

/* On the writer. A client that travelled alone is answered from here: that costs about as much as
 * waking its loop to do it, and spares the client that wait. For several it would cost more, and
 * that is what loops are for. True if the loop has nothing left to do until the client speaks. */
static bool reply_at_once(struct connection *connection, struct thread_stats *stats)
{
    struct iovec vector;
    if (!connection->may_reply_from_afar || connection->session.state != SESSION_OPEN ||
        pipeline_has_work(connection->pipeline)) {
        return false;
    }
    struct reply *reply = &connection->pipeline->reply;
    if (reply->failed || reply_pending(reply) > DIRECT_REPLY_LIMIT ||
        reply_gather(reply, &vector, 1) != 1) {
        return false;
    }
    session_show(&connection->session);
    const ssize_t size = transport_send(connection->transport, &vector, 1);
    stats_count(stats, STAT_SOCKET_WRITES, 1);
    if (size > 0) {
        reply_consume(reply, (size_t)size);
        stats_count(stats, STAT_OUTPUT_BYTES, (size_t)size);
    }
    return reply_pending(reply) == 0;
}

/* On the writer. The first job of a group to end settles the events of all. */
static void end_trips(struct job *job, const struct job_result *result)
{
    struct connection *first = CONTAINER_OF(job, struct connection, job);
    struct runner *runner = first->loop->writer;
    if (result->failure == NULL) {
        announce_events(runner);
    } else {
        events_clear(&runner->events);
    }
    const uint64_t duration_ns = stopwatch_between_ns(first->departed, stopwatch_read());
    for (struct connection *each = first; each != NULL; each = each->next_in_line) {
        if (!each->is_dropped) {
            runner_note_outcome(each->pipeline, result);
            histogram_record(&runner->stats->write_latency, duration_ns,
                             each->pipeline->trip.writes);
        }
    }
    if (result->failure == NULL && reply_at_once(first, runner->stats)) {
        mailbox_leave(&first->loop->mailbox, &first->task);
    } else {
        mailbox_post(&first->loop->mailbox, &first->task);
    }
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

static void return_from_trip(struct connection *connection)
{
    struct loop *loop = connection->loop;
    struct pipeline *pipeline = connection->pipeline;
    if (connection->is_expected) {
        mailbox_stop_expecting(&loop->mailbox);
    }
    connection->is_expected = false;
    connection->may_reply_from_afar = false;
    if (loop->has_stopped) {
        /* The store is closed, so the reads of a failed trip cannot be run again. */
        if (pipeline != NULL && pipeline->outcome.failed) {
            reply_rewind(&pipeline->reply, pipeline->trip.start);
        }
        return;
    }
    if (pipeline != NULL) {
        runner_settle_trip(&loop->runner, pipeline, &connection->session);
    }
    carry_on(connection);
}

static void return_until(struct connection *next, const struct connection *end)
{
    while (next != end) {
        struct connection *connection = next;
        next = connection->next_in_line;
        return_from_trip(connection);
    }
}

/* Those that the job had no time for return first, and so board the next one ahead of the rest. */
static void return_from_trips(struct task *task)
{
    struct connection *first = CONTAINER_OF(task, struct connection, task);
    struct connection *unserved = first->first_unserved;
    return_until(unserved, NULL);
    return_until(first, unserved);
}

static void depart(struct loop *loop, bool may_reply_from_afar)
{
    struct connection *first = loop->departing.first;
    loop->departing = (struct line){0};
    loop->departing_requests = 0;
    first->job = (struct job){.run = run_trips, .done = end_trips, .goal = JOB_COMMIT};
    first->task.run = return_from_trips;
    first->first_unserved = NULL;
    first->may_reply_from_afar = may_reply_from_afar;
    first->departed = stopwatch_read();
    store_submit(loop->runner.services->store, &first->job);
}

void handoff_board(struct connection *connection)
{
    struct loop *loop = connection->loop;
    const struct pipeline *pipeline = connection->pipeline;
    if (loop->departing_requests >= JOB_REQUESTS_ENOUGH) {
        depart(loop, false);
    }
    connection->whereabouts = CONNECTION_AWAY;
    line_join(&loop->departing, connection);
    loop->departing_requests += pipeline == NULL ? 0 : pipeline->count - pipeline->next;
}

void handoff_depart(struct loop *loop)
{
    const struct connection *first = loop->departing.first;
    if (first != NULL) {
        depart(loop, first->next_in_line == NULL && first->polled == UV_READABLE &&
                         !first->has_input_ended && first->transport.tls == NULL &&
                         first->session.subscriber == NULL);
    }
}

void handoff_hurry(struct connection *connection)
{
    if (connection->may_reply_from_afar && !connection->is_expected) {
        connection->is_expected = true;
        mailbox_expect(&connection->loop->mailbox);
    }
}

/* On the writer. */
static void end_wait(struct job *job, const struct job_result *result)
{
    struct connection *connection = CONTAINER_OF(job, struct connection, job);
    runner_note_outcome(connection->pipeline, result);
    mailbox_post(&connection->loop->mailbox, &connection->task);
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
    connection->job = (struct job){.done = end_wait, .goal = connection->pipeline->suspension.goal};
    connection->task.run = return_from_wait;
    store_submit(connection->loop->runner.services->store, &connection->job);
}
