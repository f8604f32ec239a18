/* The usual round is one read, one batch and one write, and changes nothing about what is polled:
 * a connection that leaves for the writer stays polled, and is muted only if it speaks meanwhile.
 *
 * A client that does not read is stalled: its requests are received but not run, until its backlog
 * reaches client-query-buffer-limit, and then no longer received. */
#include "server/net/connection.h"

#include <stdlib.h>

#include "server/commands/services.h"
#include "server/net/handoff.h"
#include "server/net/transfer.h"

enum {
    /* A peer that has stopped sending may still be listening, as `nc` is, and looks no different
     * from one that has left. So a long read gets this long to finish. */
    HANG_UP_GRACE_MS = 250,
    /* With both buffers full and nothing moving, the client is most likely stuck in its send. */
    DEADLOCK_LIMIT_MS = 60 * 1000,
};

static void on_poll(uv_poll_t *poll, int status, int events);

static void poll_for(struct connection *connection, int events)
{
    if (events != connection->polled) {
        connection->polled = events;
        uv_poll_start(&connection->poll, events, on_poll); /* with none, it stops */
    }
}

static bool is_in_long_read(const struct connection *connection)
{
    return connection->pipeline != NULL && connection->pipeline->suspension.read != NULL;
}

static void give_back_pipeline(struct connection *connection)
{
    if (connection->pipeline != NULL) {
        spares_give(&connection->loop->spares, connection->pipeline);
        connection->pipeline = NULL;
    }
}

static void end_session(struct connection *connection)
{
    /* In this order, so that CLIENT KILL never reaches a descriptor that has been reused. */
    clients_remove(connection->loop->runner.services->clients, &connection->session);
    transport_close(connection->transport);
    session_free(&connection->session);
}

static void on_closed(uv_handle_t *handle)
{
    struct connection *connection = handle->data;
    if (connection->is_ringing) {
        connection->is_left_to_bell = true;
    } else {
        free(connection);
    }
}

static void close_now(struct connection *connection)
{
    struct loop *loop = connection->loop;
    *(connection->previous != NULL ? &connection->previous->next : &loop->connections) =
        connection->next;
    if (connection->next != NULL) {
        connection->next->previous = connection->previous;
    }
    connection->whereabouts = CONNECTION_CLOSED;
    give_back_pipeline(connection);
    uv_close((uv_handle_t *)&connection->poll, on_closed);
    end_session(connection);
}

/* For a connection that is in no line. */
static void drop(struct connection *connection)
{
    if (is_in_long_read(connection)) {
        connection_count(connection, STAT_LONG_READS_CANCELLED, 1);
    }
    if (connection->session.watch == NULL) {
        close_now(connection);
        return;
    }
    connection->is_dropped = true;
    give_back_pipeline(connection);
    poll_for(connection, 0);
    handoff_board(connection);
}

static void drop_at_limit(struct connection *connection, enum stat_kind kind, const char *limit)
{
    log_say(LOG_LEVEL_WARNING, "Closing %s: it has reached %s", connection->session.address, limit);
    connection_count(connection, kind, 1);
    drop(connection);
}

static void drop_for_memory(struct connection *connection)
{
    log_say(LOG_LEVEL_WARNING, "Closing %s: out of memory", connection->session.address);
    drop(connection);
}

static void drop_at_output_limit(struct connection *connection)
{
    drop_at_limit(connection, STAT_OUTPUT_LIMIT_DISCONNECTIONS, "client-output-buffer-limit");
}

static void make_ready(struct connection *connection)
{
    connection->whereabouts = CONNECTION_READY;
    line_join(&connection->loop->ready, connection);
}

/* OpenSSL has read more from the socket than there was room for. */
static void take_held_input(struct connection *connection)
{
    if (transfer_receive(connection)) {
        make_ready(connection);
    } else {
        drop_for_memory(connection);
    }
}

/* For a connection that can get no further until its socket is readable or writable. */
static void wait_for_socket(struct connection *connection)
{
    const struct pipeline *pipeline = connection->pipeline;
    const enum session_state state = connection->session.state;
    const bool has_output = reply_pending(&pipeline->reply) > 0;
    const bool is_full = transfer_input_allowance(connection) == 0;

    if (state == SESSION_OPEN && is_full && !pipeline_has_work(pipeline)) {
        drop_at_limit(connection, STAT_INPUT_LIMIT_DISCONNECTIONS, "client-query-buffer-limit");
        return;
    }
    const bool wants_input = state == SESSION_OPEN && !connection->has_input_ended && !is_full;
    if (!has_output && !wants_input && state != SESSION_HALTED) {
        drop(connection);
        return;
    }
    int events = (wants_input ? UV_READABLE : 0) | (has_output ? UV_WRITABLE : 0);
    const enum tls_input next_input = transport_next_input(connection->transport);
    if (next_input == TLS_INPUT_NOW && wants_input) {
        take_held_input(connection);
        return;
    }
    if (next_input == TLS_INPUT_AFTER_SEND && has_output) {
        events = UV_WRITABLE;
    }
    poll_for(connection, events);
    if (pipeline_is_empty(pipeline)) {
        give_back_pipeline(connection);
    }
    transfer_show_buffers(connection);
}

void connection_respond(struct connection *connection)
{
    connection->whereabouts = CONNECTION_WAITING;
    if (connection->is_dropped || session_is_killed(&connection->session)) {
        drop(connection);
        return;
    }
    struct pipeline *pipeline = connection->pipeline;
    if (connection->session.subscriber != NULL) {
        runner_collect(&connection->loop->runner, pipeline, &connection->session);
    }
    const struct reply *reply = &pipeline->reply;
    if (reply->failed || (reply->limit != 0 && reply_pending(reply) > reply->limit)) {
        drop_at_output_limit(connection);
        return;
    }
    session_show(&connection->session);
    if (!transfer_send(connection)) {
        drop(connection);
    } else if (connection->session.state == SESSION_OPEN && pipeline_has_work(pipeline) &&
               !pipeline_is_stalled(pipeline)) {
        make_ready(connection);
    } else {
        wait_for_socket(connection);
    }
}

static void abandon_long_read(struct pipeline *pipeline)
{
    reply_rewind(&pipeline->reply, pipeline->suspension.start);
    suspension_end(&pipeline->suspension);
}

static void continue_long_read(struct connection *connection)
{
    const int64_t hung_up_ms = connection->hung_up_ms;
    if (connection->pipeline->reply.failed) {
        drop_at_output_limit(connection);
    } else if (hung_up_ms != 0 && loop_now_ms(connection->loop) - hung_up_ms >= HANG_UP_GRACE_MS) {
        /* It may have closed only its own half, and still wait for the earlier replies. */
        connection_count(connection, STAT_LONG_READS_CANCELLED, 1);
        abandon_long_read(connection->pipeline);
        connection->session.state = SESSION_CLOSING;
        connection_respond(connection);
    } else {
        poll_for(connection, hung_up_ms == 0 ? UV_DISCONNECT : 0);
        session_show(&connection->session);
        make_ready(connection);
    }
}

void connection_serve(struct connection *connection)
{
    struct runner *runner = &connection->loop->runner;
    connection->whereabouts = CONNECTION_WAITING;
    if (session_is_killed(&connection->session)) {
        drop(connection);
        return;
    }
    runner_refresh(runner);
    const enum progress progress =
        connection->session.state == SESSION_OPEN
            ? runner_advance(runner, connection->pipeline, &connection->session)
            : PROGRESS_DONE;
    switch (progress) {
    case PROGRESS_DONE:
        connection_respond(connection);
        break;
    case PROGRESS_NEEDS_WRITER:
        handoff_board(connection);
        break;
    case PROGRESS_NEEDS_GOAL:
        session_show(&connection->session);
        if (!connection->pipeline->reply.failed) {
            transfer_send(
                connection); /* the wait may be long; a failure will show again after it */
        }
        handoff_await(connection);
        break;
    case PROGRESS_SLICING:
        continue_long_read(connection);
        break;
    }
}

/* For a connection that is in a line, and will look at its socket when its turn comes. */
static void put_off(struct connection *connection, int events)
{
    if (connection->whereabouts == CONNECTION_AWAY) {
        poll_for(connection, 0);
        handoff_hurry(connection);
    } else if (connection->whereabouts == CONNECTION_READY && (events & UV_DISCONNECT) != 0 &&
               connection->hung_up_ms == 0) {
        connection->hung_up_ms = loop_now_ms(connection->loop);
        poll_for(connection, 0);
    }
}

/* For a connection that was waiting. A loop that has stopped only gathers its last messages. */
static void wake(struct connection *connection, bool is_readable)
{
    struct loop *loop = connection->loop;
    if (connection->pipeline == NULL) {
        connection->pipeline = spares_take(&loop->spares);
    }
    if (connection->pipeline == NULL || (is_readable && !transfer_receive(connection))) {
        drop_for_memory(connection);
    } else if (loop->has_stopped) {
        runner_collect(&loop->runner, connection->pipeline, &connection->session);
    } else {
        connection_serve(connection);
    }
}

static void on_poll(uv_poll_t *poll, int status, int events)
{
    struct connection *connection = poll->data;
    if (status < 0) {
        /* libuv has stopped polling. What was received before the error can still be read, and
         * the next read or write will meet the error itself. */
        events = connection->polled;
        connection->polled = 0;
    }
    if (connection->may_reply_from_afar) {
        mailbox_deliver(&connection->loop->mailbox); /* most likely it is back */
    }
    if (connection->whereabouts != CONNECTION_WAITING) {
        put_off(connection, events);
        return;
    }
    wake(connection, (events & UV_READABLE) != 0);
}

/* A connection that is busy elsewhere collects its messages when it next responds. */
static void on_bell(struct task *task)
{
    struct connection *connection = CONTAINER_OF(task, struct connection, bell);
    connection->is_ringing = false;
    if (connection->is_left_to_bell) {
        free(connection);
    } else if (connection->whereabouts == CONNECTION_WAITING) {
        wake(connection, false);
    }
}

/* Any thread. */
static void ring(void *session)
{
    struct connection *connection = CONTAINER_OF(session, struct connection, session);
    if (!atomic_exchange(&connection->is_ringing, true)) {
        mailbox_post(&connection->loop->mailbox, &connection->bell);
    }
}

static bool is_over_soft_limit(struct connection *connection)
{
    const struct output_limit *limit =
        runner_output_limit(&connection->loop->runner, &connection->session);
    if (limit->soft_bytes == 0 || connection->pipeline == NULL ||
        reply_pending(&connection->pipeline->reply) <= limit->soft_bytes) {
        connection->over_soft_ms = 0;
        return false;
    }
    const int64_t now_ms = loop_now_ms(connection->loop);
    if (connection->over_soft_ms == 0) {
        connection->over_soft_ms = now_ms;
    }
    return (uint64_t)(now_ms - connection->over_soft_ms) / 1000 >= limit->soft_s;
}

void connection_review(struct connection *connection)
{
    if (connection->whereabouts != CONNECTION_WAITING) {
        return;
    }
    const uint64_t timeout_s = connection->loop->runner.settings.timeout_s;
    const uint64_t idle_ms = (uint64_t)loop_now_ms(connection->loop) -
                             counter_get(&connection->session.status.active_ms);
    if (is_over_soft_limit(connection)) {
        drop_at_output_limit(connection);
    } else if (timeout_s != 0 && idle_ms / 1000 >= timeout_s &&
               connection->session.subscriber == NULL) {
        log_say(LOG_LEVEL_VERBOSE, "Closing %s: idle for too long", connection->session.address);
        drop(connection);
    } else if (idle_ms >= DEADLOCK_LIMIT_MS && connection->pipeline != NULL &&
               transfer_input_allowance(connection) == 0) {
        drop_at_limit(connection, STAT_INPUT_LIMIT_DISCONNECTIONS, "client-query-buffer-limit");
    } else if (connection->pipeline != NULL) {
        connection->pipeline = pipeline_shrink(connection->pipeline);
        transfer_show_buffers(connection);
    }
}

void connection_cancel_long_read(struct connection *connection)
{
    if (connection->whereabouts == CONNECTION_READY && is_in_long_read(connection)) {
        abandon_long_read(connection->pipeline);
    }
}

void connection_close_at_exit(struct connection *connection)
{
    if (connection->pipeline != NULL && !connection->pipeline->reply.failed) {
        transfer_send(connection);
    }
    close_now(connection);
}

static void interrupt(struct session *session)
{
    socket_interrupt(session->descriptor);
}

struct connection *connection_create(const struct arrival *arrival, bool authenticated)
{
    struct connection *connection = calloc(1, sizeof *connection);
    if (connection == NULL) {
        return NULL;
    }
    const int descriptor = arrival->transport.descriptor;
    connection->transport = arrival->transport;
    struct session *session = &connection->session;
    session->descriptor = descriptor;
    session->is_local_socket = arrival->peer.ss_family == AF_UNIX;
    session->created_ms = clock_system()->steady_ms(clock_system());
    session->interrupt = interrupt;
    session->ring = ring;
    connection->bell.run = on_bell;
    socket_describe_own(descriptor, session->local_address, sizeof session->local_address);
    if (session->is_local_socket) {
        memcpy(session->address, session->local_address, sizeof session->address);
    } else {
        socket_describe(&arrival->peer, session->address, sizeof session->address);
    }
    counter_set(&session->status.active_ms, (uint64_t)session->created_ms);
    session_start(session, authenticated);
    transfer_show_buffers(connection);
    return connection;
}

static void adopt(struct task *task)
{
    struct connection *connection = CONTAINER_OF(task, struct connection, task);
    struct loop *loop = connection->loop;
    if (uv_poll_init(&loop->uv, &connection->poll, connection->session.descriptor) != 0) {
        end_session(connection);
        free(connection);
        return;
    }
    connection->poll.data = connection;
    connection->next = loop->connections;
    if (connection->next != NULL) {
        connection->next->previous = connection;
    }
    loop->connections = connection;
    runner_refresh(&loop->runner);
    connection_note_activity(connection);
    poll_for(connection, UV_READABLE);
}

void connection_give(struct connection *connection, struct loop *loop)
{
    connection->loop = loop;
    connection->task.run = adopt;
    mailbox_post(&loop->mailbox, &connection->task);
}
