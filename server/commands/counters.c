/* Commands on strings that hold a number. */
#include "engine/types/counter.h"
#include "server/commands/families.h"
#include "server/commands/operands.h"

static void add(struct call *call, int64_t amount)
{
    const struct bytes key = call->arguments[1];
    int64_t sum = 0;
    if (call_check(call, counter_increment(call->txn, call->database, key, amount, &sum))) {
        call_notify(call, EVENT_STRING, "incrby", key);
        reply_integer(call->reply, sum);
    }
}

static void incr(struct call *call)
{
    add(call, 1);
}

static void decr(struct call *call)
{
    add(call, -1);
}

static void incrby(struct call *call)
{
    int64_t amount = 0;
    if (operand_integer(call, call->arguments[2], &amount)) {
        add(call, amount);
    }
}

static void decrby(struct call *call)
{
    int64_t amount = 0;
    if (!operand_integer(call, call->arguments[2], &amount)) {
        return;
    }
    if (amount == INT64_MIN) {
        call_fail(call, "ERR decrement would overflow");
    } else {
        add(call, -amount);
    }
}

static void incrbyfloat(struct call *call)
{
    long double amount = 0;
    if (!number_parse_long_double(call->arguments[2], &amount)) {
        if (operand_is_string(call, operand_peek(call))) { /* Redis complains of the type first */
            call_fail(call, "ERR value is not a valid float");
        }
        return;
    }
    const struct bytes key = call->arguments[1];
    uint8_t scratch[NUMBER_LONG_DOUBLE_SIZE];
    struct bytes sum = {0};
    const enum minikv_status status =
        counter_increment_float(call->txn, call->database, key, amount, scratch, &sum);
    if (call_check(call, status)) {
        call_notify(call, EVENT_STRING, "incrbyfloat", key);
        call_reply_bytes(call, sum);
    }
}

enum {
    FLAGS = COMMAND_WRITE | COMMAND_GROWS | COMMAND_FAST
};

/* clang-format off */
static const struct command commands[] = {
    {"incr", incr, 2, FLAGS, {1, 1, 1}, "key",
     "Adds one to an integer; a missing key counts as zero.", NULL},
    {"decr", decr, 2, FLAGS, {1, 1, 1}, "key",
     "Takes one from an integer.", NULL},
    {"incrby", incrby, 3, FLAGS, {1, 1, 1}, "key increment",
     "Adds an amount to an integer.", NULL},
    {"decrby", decrby, 3, FLAGS, {1, 1, 1}, "key decrement",
     "Takes an amount from an integer.", NULL},
    {"incrbyfloat", incrbyfloat, 3, FLAGS, {1, 1, 1}, "key increment",
     "Adds an amount to a number that may have a fraction.", NULL},
    {0},
};
/* clang-format on */

const struct family counter_family = {"string", "Counters", commands};
