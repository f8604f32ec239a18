/* The usual round is one read, one batch and one write, and changes nothing about what is polled:
 * a connection that leaves for the writer stays polled, and is muted only if it speaks meanwhile.
 *
 * A client that does not read is stalled: its requests are received but not run, until its backlog
 * reaches client-query-buffer-limit, and then no longer received. */
#include "server/net/connection.h"

#include <stdlib.h>

#include "server/commands/services.h"
#include "server/net/handoff.h"
#include "server/net/socket.h"

enum {
    TURN_INPUT_LIMIT = 1024 * 1024, /* bytes, before other clients get a turn */
    TURN_OUTPUT_LIMIT = 4 * 1024 * 1024,
    SEND_VECTOR_LIMIT = 512,
    GUEST_INPUT_LIMIT = 256 * 1024,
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

static void count(const struct connection *connection, enum stat_kind kind, uint64_t amount)
{
    stats_count(connection->loop->runner.stats, kind, amount);
}

static void note_activity(struct connection *connection)
{
    counter_set(&connection->session.status.active_ms, (uint64_t)loop_now_ms(connection->loop));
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
    socket_close(connection->session.descriptor);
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
        count(connection, STAT_LONG_READS_CANCELLED, 1);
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
    count(connection, kind, 1);
    drop(connection);
}

static void drop_at_output_limit(struct connection *connection)
{
    drop_at_limit(connection, STAT_OUTPUT_LIMIT_DISCONNECTIONS, "client-output-buffer-limit");
}

/* How much more may be received before some of it has been run. */
static size_t input_allowance(const struct connection *connection)
{
    const struct config_settings *settings = &connection->loop->runner.settings;
    const size_t limit = dispatch_is_guest(&connection->session, settings)
                             ? GUEST_INPUT_LIMIT
                             : settings->query_buffer_limit;
    const size_t backlog = pipeline_backlog(connection->pipeline);
    return backlog < limit ? limit - backlog : 0;
}

/* False when memory runs out. */
static bool receive(struct connection *connection)
{
    struct pipeline *pipeline = connection->pipeline;
    size_t allowed = input_allowance(connection);
    allowed = allowed < TURN_INPUT_LIMIT ? allowed : TURN_INPUT_LIMIT;

    while (allowed > 0) {
        size_t room = 0;
        uint8_t *data = pipeline_input_room(pipeline, &room);
        if (data == NULL) {
            return false;
        }
        room = room < allowed ? room : allowed;
        const ssize_t size = socket_receive(connection->session.descriptor, data, room);
        count(connection, STAT_SOCKET_READS, 1);
        if (size <= 0) {
            connection->has_input_ended = size != SOCKET_WOULD_BLOCK;
            break;
        }
        pipeline_received(pipeline, (size_t)size);
        count(connection, STAT_INPUT_BYTES, (size_t)size);
        note_activity(connection);
        allowed = (size_t)size < room ? 0 : allowed - room;
    }
    return true;
}

/* False if the peer is gone. */
static bool send_replies(struct connection *connection)
{
    struct reply *reply = &connection->pipeline->reply;
    for (size_t total = 0; reply_pending(reply) > 0 && total < TURN_OUTPUT_LIMIT;) {
        struct iovec vectors[SEND_VECTOR_LIMIT];
        const size_t vector_count = reply_gather(reply, vectors, SEND_VECTOR_LIMIT);
        const ssize_t size = socket_send(connection->session.descriptor, vectors, vector_count);
        count(connection, STAT_SOCKET_WRITES, 1);
        if (size < 0) {
            return size == SOCKET_WOULD_BLOCK;
        }
        reply_consume(reply, (size_t)size);
        count(connection, STAT_OUTPUT_BYTES, (size_t)size);
        note_activity(connection);
        total += (size_t)size;
        if (vector_count < SEND_VECTOR_LIMIT) {
            break; /* either all is sent, or the socket is full */
        }
    }
    return true;
}

static void show_buffers(struct connection *connection)
{
    struct session_status *status = &connection->session.status;
    static const struct pipeline none;
    const struct pipeline *pipeline = connection->pipeline != NULL ? connection->pipeline : &none;
    const struct reply *reply = &pipeline->reply;
    counter_set(&status->input_bytes, pipeline_backlog(pipeline));
    counter_set(&status->input_room, pipeline->input.capacity - pipeline->input.size);
    counter_set(&status->argument_bytes, pipeline->arguments.capacity);
    counter_set(&status->output_bytes, reply_pending(reply));
    counter_set(&status->output_copied_bytes, reply->size - reply->consumed);
    counter_set(&status->output_references, reply->splice_count - reply->splices_consumed);
    counter_set(&status->buffer_bytes,
                sizeof *connection + (pipeline != &none ? pipeline_footprint(pipeline) : 0));
}

static void make_ready(struct connection *connection)
{
    connection->whereabouts = CONNECTION_READY;
    line_join(&connection->loop->ready, connection);
}

/* For a connection that can get no further until its socket is readable or writable. */
static void wait_for_socket(struct connection *connection)
{
    const struct pipeline *pipeline = connection->pipeline;
    const enum session_state state = connection->session.state;
    const bool has_output = reply_pending(&pipeline->reply) > 0;
    const bool is_full = input_allowance(connection) == 0;

    if (state == SESSION_OPEN && is_full && !pipeline_has_work(pipeline)) {
        drop_at_limit(connection, STAT_INPUT_LIMIT_DISCONNECTIONS, "client-query-buffer-limit");
        return;
    }
    const bool wants_input = state == SESSION_OPEN && !connection->has_input_ended && !is_full;
    if (!has_output && !wants_input && state != SESSION_HALTED) {
        drop(connection);
        return;
    }
    poll_for(connection, (wants_input ? UV_READABLE : 0) | (has_output ? UV_WRITABLE : 0));
    if (pipeline_is_empty(pipeline)) {
        give_back_pipeline(connection);
    }
    show_buffers(connection);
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
    if (!send_replies(connection)) {
        drop(connection);
    } else if (connection->session.state == SESSION_OPEN && pipeline_has_work(pipeline) &&
               !pipeline_is_stalled(pipeline)) {
        make_ready(connection);
    } else {
        wait_for_socket(connection);
    }
}

static void continue_long_read(struct connection *connection)
{
    const int64_t hung_up_ms = connection->hung_up_ms;
    if (connection->pipeline->reply.failed) {
        drop_at_output_limit(connection);
    } else if (hung_up_ms != 0 && loop_now_ms(connection->loop) - hung_up_ms >= HANG_UP_GRACE_MS) {
        drop(connection);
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
            send_replies(connection); /* the wait may be long; a failure will show again after it */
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
    } else if ((events & UV_DISCONNECT) != 0 && connection->hung_up_ms == 0) {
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
    if (connection->pipeline == NULL || (is_readable && !receive(connection))) {
        log_say(LOG_LEVEL_WARNING, "Closing %s: out of memory", connection->session.address);
        drop(connection);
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
               input_allowance(connection) == 0) {
        drop_at_limit(connection, STAT_INPUT_LIMIT_DISCONNECTIONS, "client-query-buffer-limit");
    } else if (connection->pipeline != NULL) {
        connection->pipeline = pipeline_shrink(connection->pipeline);
        show_buffers(connection);
    }
}

void connection_cancel_long_read(struct connection *connection)
{
    if (connection->whereabouts == CONNECTION_READY && is_in_long_read(connection)) {
        struct pipeline *pipeline = connection->pipeline;
        reply_rewind(&pipeline->reply, pipeline->suspension.start);
        suspension_end(&pipeline->suspension);
    }
}

void connection_close_at_exit(struct connection *connection)
{
    if (connection->pipeline != NULL && !connection->pipeline->reply.failed) {
        send_replies(connection);
    }
    close_now(connection);
}

static void interrupt(struct session *session)
{
    socket_interrupt(session->descriptor);
}

struct connection *connection_create(int descriptor, const struct sockaddr_storage *peer,
                                     bool authenticated)
{
    struct connection *connection = calloc(1, sizeof *connection);
    if (connection == NULL) {
        return NULL;
    }
    struct session *session = &connection->session;
    session->descriptor = descriptor;
    session->is_local_socket = peer->ss_family == AF_UNIX;
    session->created_ms = clock_system()->steady_ms(clock_system());
    session->interrupt = interrupt;
    session->ring = ring;
    connection->bell.run = on_bell;
    socket_describe_own(descriptor, session->local_address, sizeof session->local_address);
    if (session->is_local_socket) {
        memcpy(session->address, session->local_address, sizeof session->address);
    } else {
        socket_describe(peer, session->address, sizeof session->address);
    }
    counter_set(&session->status.active_ms, (uint64_t)session->created_ms);
    session_start(session, authenticated);
    show_buffers(connection);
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
    note_activity(connection);
    poll_for(connection, UV_READABLE);
}

void connection_give(struct connection *connection, struct loop *loop)
{
    connection->loop = loop;
    connection->task.run = adopt;
    mailbox_post(&loop->mailbox, &connection->task);
}
