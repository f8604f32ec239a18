/* The checks come in Redis's order, since that decides which error a bad request gets. */
#include "server/commands/dispatch.h"

#include <stdio.h>

#include "server/commands/services.h"
#include "server/commands/session.h"
#include "server/commands/slowlog.h"
#include "server/commands/stopwatch.h"
#include "server/commands/suspension.h"
#include "server/commands/transaction.h"
#include "server/config/config.h"

enum {
    SHOWN_ARGUMENTS_SIZE = 128,
    HTTP_WARNING_INTERVAL_MS = 60 * 1000,
};

const struct table_row *dispatch_find(const struct bytes *arguments, size_t count)
{
    const struct table_row *row = table_find(arguments[0]);
    if (row == NULL || row->subcommand_count == 0 || count == 1) {
        return row;
    }
    const struct table_row *subcommand = table_find_subcommand(row, arguments[1]);
    return subcommand != NULL ? subcommand : row;
}

enum place dispatch_place(const struct session *session, const struct table_row *row)
{
    if (row == NULL) {
        return PLACE_ANY;
    }
    const uint32_t flags = row->command.flags;
    if (session->queue.mode != QUEUE_OFF) {
        if ((flags & COMMAND_UNQUEUED) == 0) {
            return PLACE_ANY;
        }
        if (session->queue.writes && transaction_is_exec(row)) {
            return PLACE_WRITER;
        }
    }
    if ((flags & (COMMAND_WRITE | COMMAND_SCRIPT | COMMAND_WATCHES)) != 0 ||
        ((flags & COMMAND_UNWATCHES) != 0 && session->watch != NULL)) {
        return PLACE_WRITER;
    }
    return (flags & COMMAND_ON_LOOP) != 0 ? PLACE_LOOP : PLACE_ANY;
}

bool dispatch_is_guest(const struct session *session, const struct config_settings *settings)
{
    return !session->authenticated && settings->password.size != 0;
}

/* A web page can make a browser send a request here, with commands for its body. */
static bool looks_like_http(const struct call *call)
{
    return argument_is(call->arguments[0], "post") || argument_is(call->arguments[0], "host:");
}

static void turn_away_http(struct call *call)
{
    static _Atomic int64_t next_warning_ms;
    const int64_t now_ms = clock_system()->steady_ms(clock_system());
    if (now_ms >= next_warning_ms) {
        next_warning_ms = now_ms + HTTP_WARNING_INTERVAL_MS;
        log_say(LOG_LEVEL_WARNING,
                "Closed %s, which sent an HTTP request: a client has the wrong port, or a web "
                "page is trying to reach this server",
                call->session->address);
    }
    call->session->state = SESSION_CLOSING;
}

static void fail_unknown_command(struct call *call)
{
    char shown[SHOWN_ARGUMENTS_SIZE + sizeof "'' "] = "";
    size_t size = 0;
    for (size_t i = 1; i < call->count && size < SHOWN_ARGUMENTS_SIZE; i++) {
        const struct bytes argument = call->arguments[i];
        const size_t room = SHOWN_ARGUMENTS_SIZE - size;
        size += (size_t)snprintf(shown + size, sizeof shown - size, "'%.*s' ",
                                 (int)(argument.size < room ? argument.size : room),
                                 (const char *)argument.data);
    }
    call_fail(call, "ERR unknown command '%.*s', with args beginning with: %s",
              ARGUMENT_SHOWN(call->arguments[0]), shown);
}

static bool is_read_only(const struct call *call)
{
    return config_startup(call->services->config)->read_only;
}

/* Whether the call may be run or queued. If not, it has failed. */
static bool admit(struct call *call)
{
    if (call->row == NULL) {
        fail_unknown_command(call);
        return false;
    }
    const struct command *command = &call->row->command;
    if (call->row->subcommand_count != 0 && call->count > 1) {
        char name[TABLE_NAME_SIZE];
        call_fail(call, "ERR unknown subcommand '%.*s'. Try %s HELP.",
                  ARGUMENT_SHOWN(call->arguments[1]), call_name_in_capitals(call->row, name));
    } else if (!command_accepts(command, call->count) || command->run == NULL) {
        call_fail_arity(call);
    } else if (dispatch_is_guest(call->session, call->settings) &&
               (command->flags & COMMAND_NO_AUTH) == 0) {
        call_fail(call, "NOAUTH Authentication required.");
    } else if ((command->flags & COMMAND_WRITE) != 0 && is_read_only(call)) {
        call_fail_with(call, &(struct error){.status = MINIKV_READ_ONLY});
    } else if (session_only_listens(call->session) &&
               (command->flags & COMMAND_FOR_SUBSCRIBERS) == 0) {
        call_fail(call,
                  "ERR Can't execute '%s': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / "
                  "RESET are allowed in this context",
                  call->row->full_name);
    } else {
        return true;
    }
    return false;
}

static void note_refusal(struct call *call)
{
    stats_count(call->stats, STAT_ERROR_REPLIES, 1);
    if (call->row != NULL) {
        counter_add(&call->stats->commands[call->row->index].rejected, 1);
    }
    transaction_spoil(call);
}

static void note_slow_call(const struct call *call, uint64_t duration_us)
{
    /* The commands within an EXEC are recorded each by itself. */
    if ((call->row->command.flags & COMMAND_SECRET) == 0 && !transaction_is_exec(call->row)) {
        slowlog_record(call, duration_us);
    }
}

static void note_completion(const struct call *call, uint64_t duration_ns)
{
    struct thread_stats *stats = call->stats;
    struct command_stats *own = &stats->commands[call->row->index];
    stats_count(stats, STAT_COMMANDS, 1);
    counter_add(&own->calls, 1);
    counter_add(&own->duration_ns, duration_ns);
    if ((call->row->command.flags & COMMAND_READ) != 0) {
        stats_count(stats, STAT_READ_COMMANDS, 1);
        histogram_record(&stats->read_latency, duration_ns, 1);
    } else if ((call->row->command.flags & COMMAND_WRITE) != 0) {
        stats_count(stats, STAT_WRITE_COMMANDS, 1);
    }
    if (call_has_failed(call)) {
        stats_count(stats, STAT_ERROR_REPLIES, 1);
        counter_add(&own->failed, 1);
    }
    const int64_t threshold_us = call->settings->slowlog_threshold_us;
    if (threshold_us >= 0 && duration_ns / 1000 >= (uint64_t)threshold_us) {
        note_slow_call(call, duration_ns / 1000);
    }
}

/* The end of one call is the start of the next, so each costs one reading of the stopwatch. */
static void end_lap(struct call *call, uint64_t earlier_ns)
{
    const uint64_t now = stopwatch_read();
    const uint64_t duration_ns = earlier_ns + stopwatch_between_ns(call->lap, now);
    call->lap = now;
    if (suspension_is_active(call->suspension)) {
        call->suspension->spent_ns = duration_ns;
    } else {
        note_completion(call, duration_ns);
    }
}

static void run_write(struct call *call, struct savepoint savepoint)
{
    const size_t events_size = call->events->log.size;
    call->row->command.run(call);
    if (call_has_failed(call)) {
        txn_rollback(call->txn, savepoint);
        call->events->log.size = events_size;
    }
}

static void prepare(struct call *call)
{
    call->start = reply_here(call->reply);
    call->engine_status = MINIKV_OK;
    call->database = call->session->database;
    call->reply->protocol = call->session->protocol;
}

static enum reply_basis run_alone(struct call *call)
{
    const uint32_t flags = call->row->command.flags;
    if ((flags & COMMAND_SCRIPT) != 0) {
        call->lacks_room = txn_make_room(call->txn) == MINIKV_FULL;
        txn_begin(call->txn);
        call->row->command.run(call);
        end_lap(call, 0);
        return BASIS_WRITE;
    }
    if ((flags & COMMAND_WRITE) == 0) {
        call->row->command.run(call);
        end_lap(call, 0);
        if ((flags & COMMAND_PUBLISHES) != 0 || transaction_is_exec(call->row)) {
            return BASIS_WRITE;
        }
        return (flags & COMMAND_READ) != 0 ? BASIS_READ : BASIS_SESSION;
    }
    if ((flags & COMMAND_GROWS) != 0 && !call_check(call, txn_make_room(call->txn))) {
        note_refusal(call);
        return BASIS_WRITE;
    }
    run_write(call, txn_begin(call->txn));
    end_lap(call, 0);
    return BASIS_WRITE;
}

enum reply_basis dispatch(struct call *call)
{
    prepare(call);
    call->session->last_command = call->row != NULL ? call->row->index + 1 : 0;

    if (call->row == NULL && looks_like_http(call)) {
        turn_away_http(call);
        return BASIS_SESSION;
    }
    const bool is_admitted = admit(call);
    if (is_admitted && (call->session->queue.mode == QUEUE_OFF ||
                        (call->row->command.flags & COMMAND_UNQUEUED) != 0)) {
        return run_alone(call);
    }
    if (!is_admitted || !transaction_queue(call)) {
        note_refusal(call);
    }
    call->lap = stopwatch_read();
    return BASIS_SESSION;
}

void dispatch_nested(struct call *call)
{
    prepare(call);
    call->suspension = NULL;
    if ((call->row->command.flags & COMMAND_WRITE) != 0) {
        run_write(call, txn_save(call->txn));
    } else {
        call->row->command.run(call);
    }
    end_lap(call, 0);
}

void dispatch_resume(struct call *call, const struct job_result *result)
{
    const uint64_t earlier_ns = call->suspension->spent_ns;
    prepare(call);
    if (result == NULL) {
        call->start = call->suspension->start;
        suspension_step(call);
    } else {
        suspension_finish(call, result);
    }
    end_lap(call, earlier_ns);
}
