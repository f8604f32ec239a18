/* MULTI, BATCH, EXEC, DISCARD, WATCH and UNWATCH.
 *
 * Commands are queued wherever they arrive. EXEC runs them within one job if any writes or a key is
 * watched, and otherwise within one view on the loop: either way nobody sees a part of them. */
#include "server/commands/transaction.h"

#include <inttypes.h>
#include <stdalign.h>

#include "server/commands/dispatch.h"
#include "server/commands/families.h"
#include "server/commands/session.h"
#include "server/config/config.h"

/* The queue holds one after another. The arguments' bytes follow, and get their addresses only at
 * EXEC, once the queue has stopped moving. */
struct queued {
    const struct table_row *row;
    size_t count;
    size_t size; /* up to the next one */
    struct bytes arguments[];
};

static struct queued *queued_at(const struct queue *queue, size_t offset)
{
    return (void *)(queue->data.data + offset);
}

static void copy_call(struct queue *queue, const struct call *call, size_t size)
{
    struct queued *queued = queued_at(queue, queue->data.size);
    *queued = (struct queued){call->row, call->count, size};
    uint8_t *out = (uint8_t *)&queued->arguments[call->count];
    for (size_t i = 0; i < call->count; i++) {
        queued->arguments[i] = bytes_of(NULL, call->arguments[i].size);
        out = bytes_copy(out, call->arguments[i]);
    }
    queue->data.size += size;
    queue->count++;
    queue->writes |= (call->row->command.flags & (COMMAND_WRITE | COMMAND_SCRIPT)) != 0;
    queue->has_script |= (call->row->command.flags & COMMAND_SCRIPT) != 0;
    queue->grows |= (call->row->command.flags & COMMAND_GROWS) != 0;
}

static void load_call(struct queued *queued, struct call *call)
{
    const uint8_t *data = (const uint8_t *)&queued->arguments[queued->count];
    for (size_t i = 0; i < queued->count; i++) {
        queued->arguments[i].data = data;
        data += queued->arguments[i].size;
    }
    call->row = queued->row;
    call->arguments = queued->arguments;
    call->count = queued->count;
}

static bool store_call(struct call *call, struct queue *queue)
{
    size_t payload = 0;
    for (size_t i = 0; i < call->count; i++) {
        payload += call->arguments[i].size;
    }
    size_t size = sizeof(struct queued) + call->count * sizeof(struct bytes) + payload;
    size += -size % alignof(struct queued);

    const struct config_settings *settings = call->settings;
    if (queue->payload + payload > settings->store.max_batch_size) {
        call_fail(call, "ERR transaction is larger than %" PRIu64 " bytes (max-batch-size)",
                  settings->store.max_batch_size);
    } else if (queue->data.size + size > settings->query_buffer_limit) {
        call_fail(call,
                  "ERR transaction takes more than %" PRIu64 " bytes (client-query-buffer-limit)",
                  settings->query_buffer_limit);
    } else if (!buffer_reserve(&queue->data, size)) {
        call_fail_memory(call);
    } else {
        copy_call(queue, call, size);
        queue->payload += payload;
        return true;
    }
    return false;
}

bool transaction_queue(struct call *call)
{
    struct queue *queue = &call->session->queue;
    const uint32_t flags = call->row->command.flags;
    /* What an administrative command does cannot be rolled back. */
    if ((flags & COMMAND_NO_MULTI) != 0 ||
        ((flags & COMMAND_ADMIN) != 0 && queue->mode == QUEUE_BATCH)) {
        call_fail(call, "ERR Command not allowed inside a transaction");
        return false;
    }
    if (!queue->spoiled && !store_call(call, queue)) {
        return false;
    }
    reply_status(call->reply, "QUEUED");
    return true;
}

static void forget_watches(struct call *call)
{
    if (call->session->watch != NULL) {
        txn_unwatch(call->txn, &call->session->watch);
    }
}

void transaction_discard(struct call *call)
{
    session_clear_queue(call->session);
    forget_watches(call);
}

/* The text of the error that is the call's whole reply. */
static struct bytes error_of(const struct call *call)
{
    const struct reply *reply = call->reply;
    if (reply->failed) {
        return bytes_of_text("");
    }
    return bytes_of(reply->data + call->start.size + 1, reply->size - call->start.size - 3);
}

/* Turns an EXEC's error into the reason why its transaction was not run. */
static void blame_error(struct call *call)
{
    struct bytes cause = error_of(call);
    const struct bytes plain_code = bytes_of_text("ERR ");
    if (bytes_has_prefix(cause, plain_code)) {
        cause = bytes_of(cause.data + plain_code.size, cause.size - plain_code.size);
    }
    call_fail(call, "EXECABORT Transaction discarded because of: %.*s", (int)cause.size,
              (const char *)cause.data);
}

void transaction_spoil(struct call *call)
{
    struct queue *queue = &call->session->queue;
    if (call->row != NULL && transaction_is_exec(call->row)) {
        blame_error(call);
        transaction_discard(call);
    } else if (queue->mode != QUEUE_OFF) {
        buffer_free(&queue->data);
        *queue = (struct queue){.mode = queue->mode, .spoiled = true};
    }
}

/* Returns how many commands ran before one failed that takes the others with it, which `nested`
 * is then left at. */
static size_t run_queue(const struct queue *queue, struct call *nested)
{
    size_t offset = 0;
    for (size_t i = 0; i < queue->count; i++) {
        struct queued *queued = queued_at(queue, offset);
        offset += queued->size;
        load_call(queued, nested);
        dispatch_nested(nested);
        /* Half of a transaction that is too big is of no use, even after MULTI. */
        const bool is_too_big =
            nested->engine_status == MINIKV_BATCH_TOO_BIG || nested->reply->failed;
        if (is_too_big || (queue->mode == QUEUE_BATCH && call_has_failed(nested))) {
            return i;
        }
    }
    return queue->count;
}

static void run_transaction(struct call *call)
{
    struct session *session = call->session;
    const struct queue *queue = &session->queue;
    /* Beginning fixes the time, so no watched key can expire between the check and the commands. */
    const struct savepoint savepoint =
        call->txn != NULL ? txn_begin(call->txn) : (struct savepoint){0};
    if (session->watch != NULL && txn_watch_is_broken(call->txn, session->watch)) {
        reply_null_array(call->reply);
        return;
    }
    const size_t events_size = call->events->log.size;
    const enum protocol protocol = session->protocol;

    reply_array(call->reply, queue->count);
    struct call nested = *call;
    const size_t succeeded = run_queue(queue, &nested);
    if (succeeded == queue->count) {
        return;
    }

    if (queue->writes) {
        txn_rollback(call->txn, savepoint);
    }
    call->events->log.size = events_size;
    session->database = call->database;
    session->protocol = protocol;
    const struct bytes cause = error_of(&nested);
    call_fail(call, "EXECABORT Transaction rolled back because command %zu ('%s') failed: %.*s",
              succeeded + 1, nested.row->full_name, (int)cause.size, (const char *)cause.data);
}

static void exec(struct call *call)
{
    const struct session *session = call->session;
    if (session->queue.mode == QUEUE_OFF) {
        call_fail(call, "ERR EXEC without MULTI");
        return;
    }
    /* Making room comes before looking at the watch, since it may evict a watched key. */
    if (session->queue.spoiled) {
        call_fail(call, "EXECABORT Transaction discarded because of previous errors.");
    } else if (session->queue.grows && !call_check(call, txn_make_room(call->txn))) {
        blame_error(call);
    } else {
        call->lacks_room = session->queue.has_script && txn_make_room(call->txn) == MINIKV_FULL;
        run_transaction(call);
    }
    transaction_discard(call);
}

bool transaction_is_exec(const struct table_row *row)
{
    return row->command.run == exec;
}

static void start_queue(struct call *call, enum queue_mode mode)
{
    if (call->session->queue.mode != QUEUE_OFF) {
        char name[TABLE_NAME_SIZE];
        call_fail(call, "ERR %s calls can not be nested", call_name_in_capitals(call->row, name));
        return;
    }
    call->session->queue.mode = mode;
    reply_ok(call->reply);
}

static void multi(struct call *call)
{
    start_queue(call, QUEUE_MULTI);
}

static void batch(struct call *call)
{
    start_queue(call, QUEUE_BATCH);
}

static void discard(struct call *call)
{
    if (call->session->queue.mode == QUEUE_OFF) {
        call_fail(call, "ERR DISCARD without MULTI");
        return;
    }
    transaction_discard(call);
    reply_ok(call->reply);
}

static void watch(struct call *call)
{
    if (call->session->queue.mode != QUEUE_OFF) {
        call_fail(call, "ERR WATCH inside MULTI is not allowed");
        return;
    }
    for (size_t i = 1; i < call->count; i++) {
        /* No such key can ever exist, and watching it would keep a copy. */
        if (call->arguments[i].size > KEY_SIZE_LIMIT) {
            continue;
        }
        if (!call_check(call, txn_watch(call->txn, &call->session->watch, call->database,
                                        call->arguments[i]))) {
            return;
        }
    }
    reply_ok(call->reply);
}

static void unwatch(struct call *call)
{
    forget_watches(call);
    reply_ok(call->reply);
}

/* clang-format off */
static const struct command commands[] = {
    {"multi", multi, 1, COMMAND_UNQUEUED | COMMAND_FAST, {0}, "",
     "Starts queueing commands for EXEC.", NULL},
    {"batch", batch, 1, COMMAND_UNQUEUED | COMMAND_FAST, {0}, "",
     "Like MULTI, but if any command fails, EXEC rolls all of them back.", NULL},
    {"exec", exec, 1, COMMAND_UNQUEUED | COMMAND_UNWATCHES, {0}, "",
     "Runs the queued commands as one transaction, unless a watched key has changed.", NULL},
    {"discard", discard, 1, COMMAND_UNQUEUED | COMMAND_UNWATCHES | COMMAND_FAST, {0}, "",
     "Drops the queued commands, and stops watching.", NULL},
    {"watch", watch, -2, COMMAND_UNQUEUED | COMMAND_WATCHES | COMMAND_FAST, {1, -1, 1},
     "key [key ...]", "Makes the next EXEC do nothing if one of these keys changes first.", NULL},
    {"unwatch", unwatch, 1, COMMAND_UNWATCHES | COMMAND_FAST, {0}, "",
     "Stops watching all keys.", NULL},
    {0},
};
/* clang-format on */

const struct family transaction_family = {"transactions", "Transactions", commands};
