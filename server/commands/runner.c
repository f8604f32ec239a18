#include "server/commands/runner.h"

#include <stdio.h>

#include "server/commands/announce.h"
#include "server/commands/stopwatch.h"

enum {
    TURN_LIMIT_NS = 2 * 1000 * 1000, /* on a loop, before other clients get theirs */
    JOB_LIMIT_NS = 20 * 1000 * 1000, /* on the writer: longer, since each job may cost a sync */
};

static struct call start_calls(struct runner *runner, struct pipeline *pipeline,
                               struct session *session, const struct view *view)
{
    return (struct call){
        .view = view,
        .reply = &pipeline->reply,
        .session = session,
        .services = runner->services,
        .stats = runner->stats,
        .settings = &runner->settings,
        .lap = stopwatch_read(),
        .events = &runner->events,
        .suspension = &pipeline->suspension,
    };
}

static void load_request(struct call *call, const struct pipeline *pipeline,
                         const struct request *request)
{
    call->row = request->row;
    call->arguments = pipeline_arguments(pipeline, request);
    call->count = request->count;
}

static size_t add_keys(const struct pipeline *pipeline, const struct request *request,
                       struct bytes keys[VIEW_PREFETCH_LIMIT], size_t count)
{
    const struct key_positions positions = request->row->command.keys;
    if (positions.first <= 0) {
        return count;
    }
    const struct bytes *arguments = pipeline_arguments(pipeline, request);
    const int64_t total = (int64_t)request->count;
    const int64_t last = positions.last < 0 ? total + positions.last : positions.last;
    for (int64_t i = (uint8_t)positions.first;
         i <= last && i < total && count < VIEW_PREFETCH_LIMIT; i += positions.step) {
        keys[count++] = arguments[i];
    }
    return count;
}

/* Looks up the keys of the next requests together, and returns the first request not covered. A
 * SELECT among them makes it a bad guess, which costs only time. */
static size_t prefetch(const struct pipeline *pipeline, struct call *call)
{
    struct bytes keys[VIEW_PREFETCH_LIMIT];
    size_t count = 0;
    size_t index = pipeline->next;
    while (index < pipeline->count && count < VIEW_PREFETCH_LIMIT) {
        const struct request *request = pipeline_request(pipeline, index++);
        if (request->row == NULL) {
            continue;
        }
        if (call->txn == NULL && (request->row->command.flags & COMMAND_WRITE) != 0) {
            break; /* the rest is for another core's cache */
        }
        count = add_keys(pipeline, request, keys, count);
    }
    if (count > 1) {
        view_prefetch(call->view, call->session->database, keys, count);
    }
    return index;
}

/* A subscriber's output has limits of its own, which are chosen between turns. So its turn ends
 * with any request that might end the subscription, and none of those names a key. */
static size_t end_of_turn(const struct pipeline *pipeline)
{
    for (size_t i = pipeline->next; pipeline->takes_messages && i < pipeline->count; i++) {
        const struct table_row *row = pipeline_request(pipeline, i)->row;
        if (row != NULL && row->command.keys.first == 0) {
            return i + 1;
        }
    }
    return pipeline->count;
}

static bool is_job_overdue(const struct runner *runner, uint64_t now)
{
    return stopwatch_between_ns(runner->job_started, now) > JOB_LIMIT_NS;
}

/* An EXEC with a SELECT or HELLO inside is undone if the commit fails, so nothing may build on it
 * before then. */
static bool has_changed_session(const struct request *request, const struct session *session)
{
    return request->basis == BASIS_WRITE &&
           (request->database != session->database || request->protocol != session->protocol);
}

void runner_add_lone_keys(const struct pipeline *pipeline, struct key_batch *batch)
{
    const struct request *request = pipeline_request(pipeline, pipeline->next);
    if (pipeline->next + 1 == pipeline->count && request->row != NULL) {
        batch->count = add_keys(pipeline, request, batch->keys, batch->count);
    }
}

/* Runs requests until one belongs `elsewhere`, which makes it return true. */
static bool run_requests(struct runner *runner, struct pipeline *pipeline, struct call *call,
                         enum place elsewhere)
{
    struct session *session = call->session;
    const size_t allowance = pipeline_output_allowance(pipeline);
    const uint64_t started = call->lap;
    const size_t end = end_of_turn(pipeline);
    size_t prefetched = 0;
    while (pipeline->next < end && session->state == SESSION_OPEN && !call->reply->failed &&
           reply_pending(call->reply) <= allowance) {
        struct request *request = pipeline_request(pipeline, pipeline->next);
        if (dispatch_place(session, request->row) == elsewhere) {
            return true;
        }
        if (pipeline->next >= prefetched) {
            prefetched = prefetch(pipeline, call);
        }
        load_request(call, pipeline, request);
        request->database = session->database;
        request->protocol = session->protocol;
        request->basis = dispatch(call);
        request->reply_end = call->reply->size;
        if (suspension_is_active(&pipeline->suspension)) {
            break;
        }
        pipeline->next++;
        pipeline->trip.writes += request->basis == BASIS_WRITE;
        if (request->row == NULL || (request->row->command.flags & COMMAND_FAST) != 0) {
            continue;
        }
        runner_refresh(runner); /* it may have been a CONFIG SET, or an EXEC of one */
        if (call->txn != NULL) {
            if (is_job_overdue(runner, call->lap) || session_is_killed(session) ||
                has_changed_session(request, session)) {
                break;
            }
            continue;
        }
        announce_events(runner); /* those of an EXEC that only read and published */
        /* After SUBSCRIBE, a read has to see every change whose message came too early for it. */
        if (session->subscriber != NULL || session_is_killed(session) ||
            stopwatch_between_ns(started, call->lap) > TURN_LIMIT_NS) {
            break;
        }
    }
    return false;
}

static void resume(struct pipeline *pipeline, struct call *call, const struct job_result *result)
{
    load_request(call, pipeline, pipeline_request(pipeline, pipeline->next));
    dispatch_resume(call, result);
    if (!suspension_is_active(&pipeline->suspension)) {
        pipeline->next++;
    }
}

static enum progress run_on_loop(struct runner *runner, struct pipeline *pipeline,
                                 struct session *session)
{
    struct view view;
    view_open(&view, runner->services->store, runner->reader);
    struct call call = start_calls(runner, pipeline, session, &view);
    if (pipeline->suspension.read != NULL) {
        resume(pipeline, &call, NULL);
    }
    const bool needs_writer = !suspension_is_active(&pipeline->suspension) &&
                              run_requests(runner, pipeline, &call, PLACE_WRITER);
    view_end(&view);

    if (needs_writer) {
        return PROGRESS_NEEDS_WRITER;
    }
    if (pipeline->suspension.read != NULL) {
        return PROGRESS_SLICING;
    }
    return pipeline->suspension.finish != NULL ? PROGRESS_NEEDS_GOAL : PROGRESS_DONE;
}

void runner_collect(const struct runner *runner, struct pipeline *pipeline,
                    const struct session *session)
{
    pipeline->reply.limit = runner_output_limit(runner, session)->hard_bytes;
    pipeline->takes_messages = session->subscriber != NULL;
    if (pipeline->takes_messages && session->state == SESSION_OPEN) {
        pipeline->reply.protocol = session->protocol;
        subscriber_collect(session->subscriber, &pipeline->reply);
    }
}

enum progress runner_advance(struct runner *runner, struct pipeline *pipeline,
                             struct session *session)
{
    const struct config_settings *settings = &runner->settings;
    if (!suspension_is_active(&pipeline->suspension)) {
        runner_collect(runner, pipeline, session);
    }
    pipeline_parse(pipeline, (struct parser_limits){settings->proto_max_bulk_len,
                                                    dispatch_is_guest(session, settings)});

    if (pipeline->next < pipeline->count) {
        return run_on_loop(runner, pipeline, session);
    }
    if (pipeline->is_malformed) {
        log_say(LOG_LEVEL_VERBOSE, "Closing %s: %s", session->address, pipeline->parser.error);
        reply_error(&pipeline->reply, "ERR %s", pipeline->parser.error);
        stats_count(runner->stats, STAT_ERROR_REPLIES, 1);
        session->state = SESSION_CLOSING;
    }
    return PROGRESS_DONE;
}

void runner_start_job(struct runner *runner)
{
    runner_refresh(runner);
    runner->job_started = stopwatch_read();
    runner->is_job_over = false;
}

void runner_travel(struct runner *runner, struct pipeline *pipeline, struct session *session,
                   struct txn *txn)
{
    pipeline->trip = (struct trip){pipeline->next, reply_here(&pipeline->reply), 0};
    if (runner->is_job_over || session_is_killed(session)) {
        return;
    }
    struct call call = start_calls(runner, pipeline, session, txn_view(txn));
    call.txn = txn;
    call.suspension = NULL;
    run_requests(runner, pipeline, &call, PLACE_LOOP);
    runner->is_job_over = is_job_overdue(runner, call.lap);
}

void runner_note_outcome(struct pipeline *pipeline, const struct job_result *result)
{
    struct outcome *outcome = &pipeline->outcome;
    outcome->failed = result->failure != NULL;
    outcome->has_file = result->file != NULL;
    if (outcome->failed) {
        outcome->error = *result->failure;
    }
    if (outcome->has_file) {
        (void)snprintf(outcome->file, sizeof outcome->file, "%s", result->file);
    }
}

/* `old` is what the request replied on the trip. */
static void reply_again(const struct pipeline *pipeline, const struct request *request,
                        struct call *call, struct bytes old)
{
    load_request(call, pipeline, request);
    call->start = reply_here(call->reply);
    call->database = request->database;
    call->reply->protocol = request->protocol;
    switch (request->basis) {
    case BASIS_SESSION:
        reply_raw(call->reply, old.data, old.size); /* only a read replies by reference */
        break;
    case BASIS_READ:
        request->row->command.run(call);
        break;
    case BASIS_WRITE:
        call_fail_with(call, &pipeline->outcome.error);
        stats_count(call->stats, STAT_ERROR_REPLIES, 1);
        break;
    }
}

static void redo_replies(struct runner *runner, struct pipeline *pipeline, struct session *session)
{
    struct reply *reply = &pipeline->reply;
    const size_t start = pipeline->trip.start.size;
    struct buffer old = {0};
    if (reply->failed || !buffer_assign(&old, bytes_of(reply->data + start, reply->size - start))) {
        reply->failed = true;
        return;
    }
    reply_rewind(reply, pipeline->trip.start);

    struct view view;
    view_open(&view, runner->services->store, runner->reader);
    struct call call = start_calls(runner, pipeline, session, &view);
    call.suspension = NULL;
    size_t offset = 0;
    for (size_t i = pipeline->trip.first_request; i < pipeline->next; i++) {
        const struct request *request = pipeline_request(pipeline, i);
        const size_t end = request->reply_end - start;
        reply_again(pipeline, request, &call, bytes_of(old.data + offset, end - offset));
        offset = end;
    }
    view_end(&view);
    buffer_free(&old);
}

void runner_settle_trip(struct runner *runner, struct pipeline *pipeline, struct session *session)
{
    if (!pipeline->outcome.failed || pipeline->next == pipeline->trip.first_request) {
        return;
    }
    redo_replies(runner, pipeline, session);
    const struct request *last = pipeline_request(pipeline, pipeline->next - 1);
    if (has_changed_session(last, session)) {
        session->database = last->database;
        session->protocol = last->protocol;
    }
}

void runner_finish_wait(struct runner *runner, struct pipeline *pipeline, struct session *session)
{
    const struct outcome *outcome = &pipeline->outcome;
    const struct job_result result = {
        .failure = outcome->failed ? &outcome->error : NULL,
        .file = outcome->has_file ? outcome->file : NULL,
    };
    struct view view;
    view_open(&view, runner->services->store, runner->reader);
    struct call call = start_calls(runner, pipeline, session, &view);
    resume(pipeline, &call, &result);
    view_end(&view);
}
