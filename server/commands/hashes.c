/* Commands on hashes. */
#include <math.h>

#include "engine/types/hash.h"
#include "server/commands/containers.h"
#include "server/commands/families.h"
#include "server/commands/operands.h"

/* False if it has failed the call. */
static bool fields_of(struct call *call, const struct entry *entry, const struct members **fields)
{
    if (!hash_fields(entry, fields)) {
        call_fail_type(call);
        return false;
    }
    return true;
}

/* Of the key as it is now, once that is known to be a hash or missing. */
static int64_t field_count(const struct call *call)
{
    const struct members *fields = NULL;
    hash_fields(operand_peek(call), &fields);
    return (int64_t)members_count(fields);
}

/* The arguments after the key are names and values. False if it has failed the call. */
static bool set_fields(struct call *call)
{
    if (call->count % 2 != 0) {
        call_fail_arity(call);
        return false;
    }
    const struct bytes key = call->arguments[1];
    if (!call_check(call, hash_set(call->txn, call->database, key, &call->arguments[2],
                                   call->count / 2 - 1))) {
        return false;
    }
    call_notify(call, EVENT_HASH, "hset", key);
    return true;
}

static void hset(struct call *call)
{
    const int64_t count_before = field_count(call);
    if (set_fields(call)) {
        reply_integer(call->reply, field_count(call) - count_before);
    }
}

static void hmset(struct call *call)
{
    if (set_fields(call)) {
        reply_ok(call->reply);
    }
}

static void hsetnx(struct call *call)
{
    const struct members *fields = NULL;
    if (!fields_of(call, operand_peek(call), &fields)) {
        return;
    }
    if (members_find(fields, call->arguments[2], NULL)) {
        reply_integer(call->reply, 0);
    } else if (set_fields(call)) {
        reply_integer(call->reply, 1);
    }
}

static void hdel(struct call *call)
{
    const struct bytes key = call->arguments[1];
    const int64_t count_before = field_count(call);
    const enum minikv_status status =
        hash_delete(call->txn, call->database, key, &call->arguments[2], call->count - 2);
    if (status == MINIKV_NOT_FOUND) {
        reply_integer(call->reply, 0);
    } else if (call_check(call, status)) {
        const int64_t count = field_count(call);
        call_notify(call, EVENT_HASH, "hdel", key);
        if (count == 0) {
            call_notify(call, EVENT_GENERIC, "del", key);
        }
        reply_integer(call->reply, count_before - count);
    }
}

static void hincrby(struct call *call)
{
    const struct bytes key = call->arguments[1];
    int64_t amount = 0;
    int64_t sum = 0;
    if (operand_integer(call, call->arguments[3], &amount) &&
        call_check(call, hash_increment(call->txn, call->database, key, call->arguments[2], amount,
                                        &sum))) {
        call_notify(call, EVENT_HASH, "hincrby", key);
        reply_integer(call->reply, sum);
    }
}

static void hincrbyfloat(struct call *call)
{
    const struct bytes key = call->arguments[1];
    long double amount = 0;
    uint8_t scratch[NUMBER_LONG_DOUBLE_SIZE];
    struct bytes sum = {0};
    if (!number_parse_long_double(call->arguments[3], &amount)) {
        call_fail(call, "ERR value is not a valid float");
    } else if (!isfinite(amount)) {
        call_fail(call, "ERR value is NaN or Infinity");
    } else if (call_check(call, hash_increment_float(call->txn, call->database, key,
                                                     call->arguments[2], amount, scratch, &sum))) {
        call_notify(call, EVENT_HASH, "hincrbyfloat", key);
        call_reply_bytes(call, sum);
    }
}

static void reply_value(struct call *call, const struct members *fields, struct bytes name)
{
    struct bytes value;
    if (members_find(fields, name, &value)) {
        call_reply_bytes(call, value);
    } else {
        reply_null(call->reply);
    }
}

static void hget(struct call *call)
{
    const struct members *fields = NULL;
    if (fields_of(call, operand_get(call), &fields)) {
        reply_value(call, fields, call->arguments[2]);
    }
}

static void hmget(struct call *call)
{
    const struct members *fields = NULL;
    if (fields_of(call, operand_get(call), &fields)) {
        reply_array(call->reply, call->count - 2);
        for (size_t i = 2; i < call->count; i++) {
            reply_value(call, fields, call->arguments[i]);
        }
    }
}

static void hexists(struct call *call)
{
    const struct members *fields = NULL;
    if (fields_of(call, operand_get(call), &fields)) {
        reply_integer(call->reply, members_find(fields, call->arguments[2], NULL) ? 1 : 0);
    }
}

static void hlen(struct call *call)
{
    const struct members *fields = NULL;
    if (fields_of(call, operand_get(call), &fields)) {
        reply_integer(call->reply, (int64_t)members_count(fields));
    }
}

static void hstrlen(struct call *call)
{
    const struct members *fields = NULL;
    struct bytes value = {0};
    if (fields_of(call, operand_get(call), &fields)) {
        members_find(fields, call->arguments[2], &value);
        reply_integer(call->reply, (int64_t)value.size);
    }
}

static void reply_all(struct call *call, enum member_parts parts)
{
    const struct members *fields = NULL;
    if (fields_of(call, operand_get(call), &fields)) {
        container_reply_all(call, fields, parts);
    }
}

static void hgetall(struct call *call)
{
    reply_all(call, MEMBER_BOTH);
}

static void hkeys(struct call *call)
{
    reply_all(call, MEMBER_NAME);
}

static void hvals(struct call *call)
{
    reply_all(call, MEMBER_VALUE);
}

static bool parse_sample(struct call *call, int64_t *count)
{
    if (!operand_integer(call, call->arguments[2], count)) {
        return false;
    }
    if (*count == INT64_MIN) {
        call_fail(call, "ERR value is out of range, value must between -9223372036854775807 and "
                        "9223372036854775807");
    } else if (call->count > 4 ||
               (call->count == 4 && !argument_is(call->arguments[3], "withvalues"))) {
        call_fail_syntax(call);
    } else if (call->count == 4 && (*count < -INT64_MAX / 2 || *count > INT64_MAX / 2)) {
        call_fail(call, "ERR value is out of range");
    }
    return !call_has_failed(call);
}

static void hrandfield(struct call *call)
{
    int64_t count = 0;
    const struct members *fields = NULL;
    if ((call->count > 2 && !parse_sample(call, &count)) ||
        !fields_of(call, operand_get(call), &fields)) {
        return;
    }
    if (call->count == 2) {
        container_reply_any(call, fields);
    } else {
        container_reply_sample(call, fields, call->count == 4 ? MEMBER_BOTH : MEMBER_NAME, count);
    }
}

static void hscan(struct call *call)
{
    container_scan(call, MINIKV_TYPE_HASH);
}

enum {
    READS = COMMAND_READ | COMMAND_FAST,
    READS_AT_LENGTH = COMMAND_READ | COMMAND_ON_LOOP,
    GROWS = COMMAND_WRITE | COMMAND_GROWS | COMMAND_FAST,
};

/* clang-format off */
static const struct command commands[] = {
    {"hset", hset, -4, GROWS, {1, 1, 1}, "key field value [field value ...]",
     "Sets fields, and returns how many are new.", NULL},
    {"hmset", hmset, -4, GROWS, {1, 1, 1}, "key field value [field value ...]",
     "Sets fields, and replies OK.", NULL},
    {"hsetnx", hsetnx, 4, GROWS, {1, 1, 1}, "key field value",
     "Sets a field unless it exists.", NULL},
    {"hget", hget, 3, READS, {1, 1, 1}, "key field",
     "Returns a field's value.", NULL},
    {"hmget", hmget, -3, READS, {1, 1, 1}, "key field [field ...]",
     "Returns the values of several fields.", NULL},
    {"hgetall", hgetall, 2, READS_AT_LENGTH, {1, 1, 1}, "key",
     "Returns every field with its value, in byte order.", NULL},
    {"hkeys", hkeys, 2, READS_AT_LENGTH, {1, 1, 1}, "key",
     "Returns every field, in byte order.", NULL},
    {"hvals", hvals, 2, READS_AT_LENGTH, {1, 1, 1}, "key",
     "Returns every value, in the order of the fields.", NULL},
    {"hdel", hdel, -3, COMMAND_WRITE | COMMAND_FAST, {1, 1, 1}, "key field [field ...]",
     "Deletes fields. The key goes with the last one.", NULL},
    {"hexists", hexists, 3, READS, {1, 1, 1}, "key field",
     "Says whether a field exists.", NULL},
    {"hlen", hlen, 2, READS, {1, 1, 1}, "key",
     "Returns the number of fields.", NULL},
    {"hstrlen", hstrlen, 3, READS, {1, 1, 1}, "key field",
     "Returns the size of a field's value.", NULL},
    {"hincrby", hincrby, 4, GROWS, {1, 1, 1}, "key field increment",
     "Adds an amount to an integer; a missing field counts as zero.", NULL},
    {"hincrbyfloat", hincrbyfloat, 4, GROWS, {1, 1, 1}, "key field increment",
     "Adds an amount to a number that may have a fraction.", NULL},
    {"hrandfield", hrandfield, -2, READS_AT_LENGTH, {1, 1, 1}, "key [count [WITHVALUES]]",
     "Returns fields at random. With a negative count they may repeat.", NULL},
    {"hscan", hscan, -3, READS_AT_LENGTH, {1, 1, 1},
     "key cursor [MATCH pattern] [COUNT count] [NOVALUES]",
     "Returns a page of fields in order, as they were at cursor 0, and the next cursor.", NULL},
    {0},
};
/* clang-format on */

const struct family hash_family = {"hash", "Hashes", commands};
