/* Commands that set, remove and report deadlines. */
#include "server/commands/deadline.h"
#include "server/commands/families.h"
#include "server/commands/operands.h"

struct conditions {
    bool none;    /* NX */
    bool some;    /* XX */
    bool later;   /* GT */
    bool earlier; /* LT */
};

static bool parse_conditions(struct call *call, struct conditions *wanted)
{
    for (size_t i = 3; i < call->count; i++) {
        const struct bytes option = call->arguments[i];
        if (argument_is(option, "nx")) {
            wanted->none = true;
        } else if (argument_is(option, "xx")) {
            wanted->some = true;
        } else if (argument_is(option, "gt")) {
            wanted->later = true;
        } else if (argument_is(option, "lt")) {
            wanted->earlier = true;
        } else {
            call_fail(call, "ERR Unsupported option %.*s", ARGUMENT_SHOWN(option));
            return false;
        }
    }
    if (wanted->none && (wanted->some || wanted->later || wanted->earlier)) {
        call_fail(call, "ERR NX and XX, GT or LT options at the same time are not compatible");
        return false;
    }
    if (wanted->later && wanted->earlier) {
        call_fail(call, "ERR GT and LT options at the same time are not compatible");
        return false;
    }
    return true;
}

static bool conditions_are_met(struct conditions wanted, int64_t old_ms, int64_t new_ms)
{
    if (old_ms == NO_DEADLINE) { /* which is later than any deadline */
        return !wanted.some && !wanted.later;
    }
    return !wanted.none && (!wanted.later || new_ms > old_ms) &&
           (!wanted.earlier || new_ms < old_ms);
}

static void expire_as(struct call *call, enum deadline_form form)
{
    struct conditions wanted = {0};
    int64_t deadline_ms = 0;
    if (!parse_conditions(call, &wanted) ||
        !deadline_parse(call, form, call->arguments[2], &deadline_ms)) {
        return;
    }
    const struct entry *entry = operand_peek(call);
    if (entry == NULL || !conditions_are_met(wanted, entry_deadline_ms(entry), deadline_ms)) {
        reply_integer(call->reply, 0);
    } else if (deadline_apply(call, call->arguments[1], deadline_ms)) {
        reply_integer(call->reply, 1);
    }
}

static void expire(struct call *call)
{
    expire_as(call, DEADLINE_EX);
}

static void pexpire(struct call *call)
{
    expire_as(call, DEADLINE_PX);
}

static void expireat(struct call *call)
{
    expire_as(call, DEADLINE_EXAT);
}

static void pexpireat(struct call *call)
{
    expire_as(call, DEADLINE_PXAT);
}

static void persist(struct call *call)
{
    const struct entry *entry = operand_peek(call);
    if (entry == NULL || entry_deadline_ms(entry) == NO_DEADLINE) {
        reply_integer(call->reply, 0);
    } else if (deadline_remove(call, call->arguments[1])) {
        reply_integer(call->reply, 1);
    }
}

static void report_as(struct call *call, enum deadline_form form)
{
    const struct entry *entry = operand_peek(call);
    if (entry == NULL) {
        reply_integer(call->reply, -2);
    } else if (entry_deadline_ms(entry) == NO_DEADLINE) {
        reply_integer(call->reply, -1);
    } else {
        reply_integer(call->reply, deadline_express(call, form, entry_deadline_ms(entry)));
    }
}

static void ttl(struct call *call)
{
    report_as(call, DEADLINE_EX);
}

static void pttl(struct call *call)
{
    report_as(call, DEADLINE_PX);
}

static void expiretime(struct call *call)
{
    report_as(call, DEADLINE_EXAT);
}

static void pexpiretime(struct call *call)
{
    report_as(call, DEADLINE_PXAT);
}

enum {
    CHANGES = COMMAND_WRITE | COMMAND_FAST,
    REPORTS = COMMAND_READ | COMMAND_FAST,
};

/* clang-format off */
static const struct command commands[] = {
    {"expire", expire, -3, CHANGES, {1, 1, 1}, "key seconds [NX | XX | GT | LT]",
     "Gives a key some seconds to live.", NULL},
    {"pexpire", pexpire, -3, CHANGES, {1, 1, 1}, "key milliseconds [NX | XX | GT | LT]",
     "Gives a key some milliseconds to live.", NULL},
    {"expireat", expireat, -3, CHANGES, {1, 1, 1}, "key unix-seconds [NX | XX | GT | LT]",
     "Sets a key's deadline, in Unix seconds.", NULL},
    {"pexpireat", pexpireat, -3, CHANGES, {1, 1, 1}, "key unix-milliseconds [NX | XX | GT | LT]",
     "Sets a key's deadline, in Unix milliseconds.", NULL},
    {"persist", persist, 2, CHANGES, {1, 1, 1}, "key",
     "Takes away a key's deadline.", NULL},
    {"ttl", ttl, 2, REPORTS, {1, 1, 1}, "key",
     "Returns the seconds that a key has left: -1 without a deadline, -2 if it is missing.", NULL},
    {"pttl", pttl, 2, REPORTS, {1, 1, 1}, "key",
     "Returns the milliseconds that a key has left.", NULL},
    {"expiretime", expiretime, 2, REPORTS, {1, 1, 1}, "key",
     "Returns a key's deadline, in Unix seconds.", NULL},
    {"pexpiretime", pexpiretime, 2, REPORTS, {1, 1, 1}, "key",
     "Returns a key's deadline, in Unix milliseconds.", NULL},
    {0},
};
/* clang-format on */

const struct family expire_family = {"generic", "Expiry", commands};
