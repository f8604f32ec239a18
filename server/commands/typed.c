/* TSET and TGET: strings that are checked against a type, and keep it. */
#include "engine/types/typed.h"
#include "server/commands/deadline.h"
#include "server/commands/families.h"
#include "server/commands/operands.h"

static bool parse_type(struct call *call, struct bytes argument, enum minikv_type *type)
{
    if (!typed_named(argument, type)) {
        call_fail(call, "ERR unknown type '%.*s'; choose int, float, bool, string, json or blob",
                  ARGUMENT_SHOWN(argument));
        return false;
    }
    return true;
}

static bool parse_deadline(struct call *call, int64_t *deadline_ms)
{
    *deadline_ms = NO_DEADLINE;
    if (call->count == 4) {
        return true;
    }
    const enum deadline_form form = deadline_form_named(call->arguments[4]);
    if (call->count != 6 || form == DEADLINE_NONE) {
        call_fail_syntax(call);
        return false;
    }
    return deadline_parse_positive(call, form, call->arguments[5], deadline_ms);
}

static void tset(struct call *call)
{
    const struct bytes key = call->arguments[1];
    enum minikv_type type = MINIKV_TYPE_BLOB;
    int64_t deadline_ms = NO_DEADLINE;
    uint8_t scratch[TYPED_SCRATCH_SIZE];
    struct bytes value;
    if (!parse_type(call, call->arguments[2], &type) || !parse_deadline(call, &deadline_ms) ||
        !call_check(
            call, typed_prepare(type, call->arguments[3], scratch, &value, txn_error(call->txn))) ||
        !call_check(call, txn_set(call->txn, call->database, key, type, value, deadline_ms))) {
        return;
    }
    call_notify(call, EVENT_STRING, "set", key);
    if (deadline_ms != NO_DEADLINE) {
        call_notify(call, EVENT_GENERIC, "expire", key);
    }
    reply_ok(call->reply);
}

static void reply_natively(struct call *call, const struct entry *entry)
{
    const enum minikv_type type = entry_type(entry);
    const struct bytes text = entry_inline_value(entry);
    int64_t integer = 0;
    double real = 0;
    bool truth = false;
    if (type == MINIKV_TYPE_INT && number_parse_int64(text, &integer)) {
        reply_integer(call->reply, integer);
    } else if (type == MINIKV_TYPE_FLOAT && number_parse_double(text, &real)) {
        uint8_t digits[NUMBER_DOUBLE_SIZE + 1];
        digits[number_format_double(real, digits).size] = '\0';
        reply_double(call->reply, (const char *)digits);
    } else if (type == MINIKV_TYPE_BOOL && typed_parse_bool(text, &truth)) {
        reply_boolean(call->reply, truth);
    } else {
        call_reply_value(call, entry);
    }
}

static void tget(struct call *call)
{
    enum minikv_type wanted = MINIKV_TYPE_BLOB;
    if (call->count > 3) {
        call_fail_arity(call);
        return;
    }
    if (call->count == 3 && !parse_type(call, call->arguments[2], &wanted)) {
        return;
    }
    const struct entry *entry = operand_get(call);
    if (entry == NULL) {
        (call->count == 3 ? reply_null : reply_null_array)(call->reply);
    } else if (!entry_is_string(entry) || (call->count == 3 && entry_type(entry) != wanted)) {
        call_fail_type(call);
    } else if (call->count == 3) {
        reply_natively(call, entry);
    } else {
        const int64_t deadline_ms = entry_deadline_ms(entry);
        reply_array(call->reply, 3);
        reply_text(call->reply, typed_name(entry_type(entry)));
        reply_natively(call, entry);
        reply_integer(call->reply, deadline_ms == NO_DEADLINE ? -1 : deadline_ms);
    }
}

/* clang-format off */
static const struct command commands[] = {
    {"tset", tset, -4, COMMAND_WRITE | COMMAND_GROWS, {1, 1, 1},
     "key int|float|bool|string|json|blob value [EX seconds|PX milliseconds|EXAT unix-seconds|PXAT unix-milliseconds]",
     "Checks a value against a type, and stores both.", NULL},
    {"tget", tget, -2, COMMAND_READ | COMMAND_FAST, {1, 1, 1}, "key [type]",
     "Returns a value as its type, or else its type, value and deadline.", NULL},
    {0},
};
/* clang-format on */

const struct family typed_family = {"string", "Typed values", commands};
