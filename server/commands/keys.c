/* Commands on keys of any type, and on whole databases. */
#include "server/commands/families.h"
#include "server/commands/operands.h"

struct place {
    uint8_t database;
    struct bytes key;
};

static void del(struct call *call)
{
    int64_t deleted = 0;
    for (size_t i = 1; i < call->count; i++) {
        const enum minikv_status status = txn_delete(call->txn, call->database, call->arguments[i]);
        if (status == MINIKV_NOT_FOUND) {
            continue;
        }
        if (!call_check(call, status)) {
            return;
        }
        call_notify(call, EVENT_GENERIC, "del", call->arguments[i]);
        deleted++;
    }
    reply_integer(call->reply, deleted);
}

static void count_found(struct call *call,
                        const struct entry *(*find)(const struct view *, uint8_t, struct bytes))
{
    int64_t found = 0;
    for (size_t i = 1; i < call->count; i++) {
        found += find(call->view, call->database, call->arguments[i]) != NULL ? 1 : 0;
    }
    reply_integer(call->reply, found);
}

static void exists(struct call *call)
{
    count_found(call, view_peek);
}

static void touch(struct call *call)
{
    count_found(call, view_get);
}

static void type(struct call *call)
{
    reply_status(call->reply, operand_type_name(operand_peek(call)));
}

static bool is_taken(const struct call *call, struct place place)
{
    return view_peek(call->view, place.database, place.key) != NULL;
}

static bool is_source(const struct call *call, struct place place)
{
    return place.database == call->database && bytes_equal(place.key, call->arguments[1]);
}

static bool differs_from_source(struct call *call, struct place target)
{
    if (is_source(call, target)) {
        call_fail(call, "ERR source and destination objects are the same");
        return false;
    }
    return true;
}

static bool copy_to(struct call *call, struct place target, const char *event)
{
    if (!call_check(call, txn_copy(call->txn, call->database, call->arguments[1], target.database,
                                   target.key))) {
        return false;
    }
    call_notify_in(call, EVENT_GENERIC, event, target.database, target.key);
    return true;
}

static bool move_to(struct call *call, struct place target, const char *left, const char *arrived)
{
    call_notify(call, EVENT_GENERIC, left, call->arguments[1]);
    return copy_to(call, target, arrived) &&
           call_check(call, txn_delete(call->txn, call->database, call->arguments[1]));
}

static bool has_source(struct call *call)
{
    if (operand_peek(call) == NULL) {
        call_fail(call, "ERR no such key");
        return false;
    }
    return true;
}

static void rename_key(struct call *call)
{
    const struct place target = {call->database, call->arguments[2]};
    if (has_source(call) &&
        (is_source(call, target) || move_to(call, target, "rename_from", "rename_to"))) {
        reply_ok(call->reply);
    }
}

static void renamenx(struct call *call)
{
    const struct place target = {call->database, call->arguments[2]};
    if (!has_source(call)) {
        return;
    }
    if (is_taken(call, target)) {
        reply_integer(call->reply, 0);
    } else if (move_to(call, target, "rename_from", "rename_to")) {
        reply_integer(call->reply, 1);
    }
}

static void move(struct call *call)
{
    struct place target = {.key = call->arguments[1]};
    if (!operand_database(call, call->arguments[2], &target.database) ||
        !differs_from_source(call, target)) {
        return;
    }
    if (operand_peek(call) == NULL || is_taken(call, target)) {
        reply_integer(call->reply, 0);
    } else if (move_to(call, target, "move_from", "move_to")) {
        reply_integer(call->reply, 1);
    }
}

static void copy(struct call *call)
{
    struct place target = {call->database, call->arguments[2]};
    bool replace = false;
    for (size_t i = 3; i < call->count; i++) {
        if (argument_is(call->arguments[i], "replace")) {
            replace = true;
        } else if (!argument_is(call->arguments[i], "db") || i + 1 == call->count) {
            call_fail_syntax(call);
            return;
        } else if (!operand_database(call, call->arguments[++i], &target.database)) {
            return;
        }
    }
    if (!differs_from_source(call, target)) {
        return;
    }
    if (operand_peek(call) == NULL || (!replace && is_taken(call, target))) {
        reply_integer(call->reply, 0);
    } else if (copy_to(call, target, "copy_to")) {
        reply_integer(call->reply, 1);
    }
}

static void randomkey(struct call *call)
{
    const struct entry *entry = view_random(call->view, call->database);
    if (entry == NULL) {
        reply_null(call->reply);
    } else {
        call_reply_bytes(call, entry_key(entry));
    }
}

static void dbsize(struct call *call)
{
    reply_integer(call->reply, (int64_t)view_size(call->view, call->database));
}

/* SYNC and ASYNC come to the same: the keys go at once, and their memory in the background. */
static void flush(struct call *call, uint8_t first, uint8_t last)
{
    if (call->count > 2 || (call->count == 2 && !argument_is(call->arguments[1], "sync") &&
                            !argument_is(call->arguments[1], "async"))) {
        call_fail_syntax(call);
        return;
    }
    for (uint8_t database = first; database <= last; database++) {
        if (!call_check(call, txn_flush(call->txn, database))) {
            return;
        }
    }
    reply_ok(call->reply);
}

static void flushdb(struct call *call)
{
    flush(call, call->database, call->database);
}

static void flushall(struct call *call)
{
    flush(call, 0, DATABASES_VISIBLE - 1);
}

/* clang-format off */
static const struct command key_commands[] = {
    {"del", del, -2, COMMAND_WRITE, {1, -1, 1}, "key [key ...]",
     "Deletes keys, and returns how many there were.", NULL},
    {"unlink", del, -2, COMMAND_WRITE | COMMAND_FAST, {1, -1, 1}, "key [key ...]",
     "The same as DEL.", NULL},
    {"exists", exists, -2, COMMAND_READ | COMMAND_FAST, {1, -1, 1}, "key [key ...]",
     "Counts those of the keys that exist.", NULL},
    {"touch", touch, -2, COMMAND_READ | COMMAND_FAST, {1, -1, 1}, "key [key ...]",
     "Marks keys as used, for eviction, and counts those that exist.", NULL},
    {"type", type, 2, COMMAND_READ | COMMAND_FAST, {1, 1, 1}, "key",
     "Names the kind of value that a key holds.", NULL},
    {"rename", rename_key, 3, COMMAND_WRITE, {1, 2, 1}, "key newkey",
     "Gives a key another name, replacing any key of that name.", NULL},
    {"renamenx", renamenx, 3, COMMAND_WRITE | COMMAND_FAST, {1, 2, 1}, "key newkey",
     "Gives a key another name, if that name is free.", NULL},
    {"copy", copy, -3, COMMAND_WRITE | COMMAND_GROWS, {1, 2, 1},
     "source destination [DB database] [REPLACE]",
     "Copies a value and its deadline to another key.", NULL},
    {"move", move, 3, COMMAND_WRITE | COMMAND_FAST, {1, 1, 1}, "key database",
     "Moves a key to another database, if its name is free there.", NULL},
    {"randomkey", randomkey, 1, COMMAND_READ, {0, 0, 0}, "",
     "Returns a key chosen at random.", NULL},
    {0},
};

static const struct command database_commands[] = {
    {"dbsize", dbsize, 1, COMMAND_READ | COMMAND_FAST, {0, 0, 0}, "",
     "Counts the keys of the database, with any that have just expired.", NULL},
    {"flushdb", flushdb, -1, COMMAND_WRITE, {0, 0, 0}, "[ASYNC | SYNC]",
     "Deletes every key of the database.", NULL},
    {"flushall", flushall, -1, COMMAND_WRITE, {0, 0, 0}, "[ASYNC | SYNC]",
     "Deletes every key of every database.", NULL},
    {0},
};
/* clang-format on */

const struct family key_family = {"generic", "Keys", key_commands};
const struct family database_family = {"server", "Databases", database_commands};
