/* Commands on a part of a string. Each costs what it reads or changes, however long the rest is. */
#include "server/commands/families.h"
#include "server/commands/operands.h"

static void string_length(struct call *call)
{
    const struct entry *entry = operand_get(call);
    if (operand_is_string(call, entry)) {
        reply_integer(call->reply, (int64_t)operand_size(entry));
    }
}

static void getrange(struct call *call)
{
    int64_t indexes[2];
    if (!operand_indexes(call, &call->arguments[2], indexes)) {
        return;
    }
    const struct entry *entry = operand_get(call);
    if (!operand_is_string(call, entry)) {
        return;
    }
    const struct stretch stretch = operand_stretch(indexes, operand_size(entry));
    if (stretch.size == 0) {
        reply_text(call->reply, "");
    } else {
        call_reply_value_part(call, entry, (size_t)stretch.start, (size_t)stretch.size);
    }
}

/* Replies with the new size. */
static void write_at(struct call *call, size_t old_size, uint64_t offset, struct bytes data,
                     const char *event)
{
    const struct bytes key = call->arguments[1];
    const uint64_t end = offset + data.size;
    if (end > VALUE_SIZE_LIMIT) {
        call_fail(call, "ERR string exceeds maximum allowed size (proto-max-bulk-len)");
    } else if (call_check(call,
                          txn_write_at(call->txn, call->database, key, (size_t)offset, data))) {
        call_notify(call, EVENT_STRING, event, key);
        reply_integer(call->reply, (int64_t)(end > old_size ? end : old_size));
    }
}

static void append(struct call *call)
{
    const struct entry *entry = operand_peek(call);
    if (operand_is_string(call, entry)) {
        write_at(call, operand_size(entry), operand_size(entry), call->arguments[2], "append");
    }
}

static void setrange(struct call *call)
{
    int64_t offset = 0;
    if (!operand_integer(call, call->arguments[2], &offset)) {
        return;
    }
    if (offset < 0) {
        call_fail(call, "ERR offset is out of range");
        return;
    }
    const struct entry *entry = operand_peek(call);
    if (!operand_is_string(call, entry)) {
        return;
    }
    if (call->arguments[3].size == 0) {
        reply_integer(call->reply, (int64_t)operand_size(entry));
    } else {
        write_at(call, operand_size(entry), (uint64_t)offset, call->arguments[3], "setrange");
    }
}

/* clang-format off */
static const struct command commands[] = {
    {"strlen", string_length, 2, COMMAND_READ | COMMAND_FAST, {1, 1, 1}, "key",
     "Returns the size of a value in bytes.", NULL},
    {"getrange", getrange, 4, COMMAND_READ, {1, 1, 1}, "key start end",
     "Returns a part of a value; negative offsets count from its end.", NULL},
    {"substr", getrange, 4, COMMAND_READ, {1, 1, 1}, "key start end",
     "An older name for GETRANGE.", NULL},
    {"append", append, 3, COMMAND_WRITE | COMMAND_GROWS | COMMAND_FAST, {1, 1, 1}, "key value",
     "Adds bytes to the end of a value.", NULL},
    {"setrange", setrange, 4, COMMAND_WRITE | COMMAND_GROWS, {1, 1, 1}, "key offset value",
     "Overwrites a part of a value, filling any gap with zero bytes.", NULL},
    {0},
};
/* clang-format on */

const struct family substring_family = {"string", "Parts of strings", commands};
