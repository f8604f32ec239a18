/* Commands that read or replace a string as a whole. */
#include "server/commands/deadline.h"
#include "server/commands/families.h"
#include "server/commands/operands.h"

enum condition {
    IF_ANYTHING,
    IF_MISSING,
    IF_PRESENT,
    IF_EQUAL,
};

/* What may follow SET's value or GETEX's key. */
struct options {
    enum condition condition;
    struct bytes expected; /* IF_EQUAL */
    bool get;
    bool deadline_word; /* KEEPTTL or PERSIST */
    enum deadline_form form;
    struct bytes amount;
};

/* The take_ functions read the option at `words`, of which `left` remain. They return how many
 * words that was, or 0 for one they do not accept. An option may be repeated, not contradicted. */
static size_t take_deadline(struct options *options, const struct bytes *words, size_t left,
                            const char *deadline_word)
{
    if (argument_is(words[0], deadline_word) && options->form == DEADLINE_NONE) {
        options->deadline_word = true;
        return 1;
    }
    const enum deadline_form form = deadline_form_named(words[0]);
    if (form == DEADLINE_NONE || left < 2 || options->deadline_word ||
        (options->form != DEADLINE_NONE && options->form != form)) {
        return 0;
    }
    options->form = form;
    options->amount = words[1];
    return 2;
}

static size_t take_condition(struct options *options, enum condition condition, size_t words)
{
    if (options->condition != IF_ANYTHING && options->condition != condition) {
        return 0;
    }
    options->condition = condition;
    return words;
}

static size_t take_set_option(struct options *options, const struct bytes *words, size_t left)
{
    if (argument_is(words[0], "nx")) {
        return take_condition(options, IF_MISSING, 1);
    }
    if (argument_is(words[0], "xx")) {
        return take_condition(options, IF_PRESENT, 1);
    }
    if (argument_is(words[0], "ifeq") && left >= 2 && options->condition != IF_EQUAL) {
        options->expected = words[1];
        return take_condition(options, IF_EQUAL, 2);
    }
    if (argument_is(words[0], "get")) {
        options->get = true;
        return 1;
    }
    return take_deadline(options, words, left, "keepttl");
}

static size_t take_getex_option(struct options *options, const struct bytes *words, size_t left)
{
    return take_deadline(options, words, left, "persist");
}

static bool parse_options(struct call *call, size_t first,
                          size_t (*take)(struct options *, const struct bytes *, size_t),
                          struct options *options)
{
    for (size_t i = first; i < call->count;) {
        const size_t taken = take(options, &call->arguments[i], call->count - i);
        if (taken == 0) {
            call_fail_syntax(call);
            return false;
        }
        i += taken;
    }
    return true;
}

static bool store(struct call *call, struct bytes key, struct bytes value, int64_t deadline_ms)
{
    const enum minikv_status status =
        txn_set(call->txn, call->database, key, MINIKV_TYPE_BLOB, value, deadline_ms);
    if (!call_check(call, status)) {
        return false;
    }
    call_notify(call, EVENT_STRING, "set", key);
    return true;
}

static bool holds(const struct entry *entry, struct bytes expected)
{
    return entry != NULL && entry_value_equals(entry, expected);
}

static bool condition_is_met(const struct options *options, const struct entry *old)
{
    if (options->condition == IF_EQUAL) {
        return holds(old, options->expected);
    }
    return options->condition == IF_ANYTHING || (options->condition == IF_PRESENT) == (old != NULL);
}

enum outcome {
    FAILED,
    SKIPPED,
    STORED,
};

/* Every form of SET. It replies only with an error, or with the old value if that is asked for. */
static enum outcome set_as(struct call *call, struct bytes value, const struct options *options)
{
    int64_t deadline_ms = NO_DEADLINE;
    if (!deadline_parse_positive(call, options->form, options->amount, &deadline_ms)) {
        return FAILED;
    }
    const struct entry *old = NULL;
    if (options->get) {
        old = operand_get(call);
    } else if (options->condition != IF_ANYTHING || options->deadline_word) {
        old = operand_peek(call);
    }
    if ((options->condition == IF_EQUAL && !operand_is_string(call, old)) ||
        (options->get && !operand_reply(call, old))) {
        return FAILED;
    }
    if (!condition_is_met(options, old)) {
        return SKIPPED;
    }
    if (options->deadline_word && old != NULL) {
        deadline_ms = entry_deadline_ms(old);
    }
    if (!store(call, call->arguments[1], value, deadline_ms)) {
        return FAILED;
    }
    if (options->form != DEADLINE_NONE) {
        call_notify(call, EVENT_GENERIC, "expire", call->arguments[1]);
    }
    return STORED;
}

static void set_and_confirm(struct call *call, struct bytes value, const struct options *options)
{
    const enum outcome outcome = set_as(call, value, options);
    if (outcome == STORED && !options->get) {
        reply_ok(call->reply);
    } else if (outcome == SKIPPED && !options->get) {
        reply_null(call->reply);
    }
}

static void set_and_count(struct call *call, struct bytes value, const struct options *options)
{
    const enum outcome outcome = set_as(call, value, options);
    if (outcome != FAILED) {
        reply_integer(call->reply, outcome == STORED ? 1 : 0);
    }
}

static void set(struct call *call)
{
    if (call->count == 3) {
        if (store(call, call->arguments[1], call->arguments[2], NO_DEADLINE)) {
            reply_ok(call->reply);
        }
        return;
    }
    struct options options = {0};
    if (parse_options(call, 3, take_set_option, &options)) {
        set_and_confirm(call, call->arguments[2], &options);
    }
}

static void setnx(struct call *call)
{
    set_and_count(call, call->arguments[2], &(struct options){.condition = IF_MISSING});
}

static void setex(struct call *call)
{
    const struct options options = {.form = DEADLINE_EX, .amount = call->arguments[2]};
    set_and_confirm(call, call->arguments[3], &options);
}

static void psetex(struct call *call)
{
    const struct options options = {.form = DEADLINE_PX, .amount = call->arguments[2]};
    set_and_confirm(call, call->arguments[3], &options);
}

static void getset(struct call *call)
{
    set_and_confirm(call, call->arguments[2], &(struct options){.get = true});
}

static void cas(struct call *call)
{
    const struct options options = {
        .condition = IF_EQUAL, .expected = call->arguments[2], .deadline_word = true};
    set_and_count(call, call->arguments[3], &options);
}

static void get(struct call *call)
{
    operand_reply(call, operand_get(call));
}

static void getdel(struct call *call)
{
    const struct entry *entry = operand_get(call);
    if (operand_reply(call, entry) && entry != NULL) {
        operand_delete(call, call->arguments[1]);
    }
}

static void getex(struct call *call)
{
    struct options options = {0};
    if (!parse_options(call, 2, take_getex_option, &options)) {
        return;
    }
    const struct entry *entry = operand_get(call);
    int64_t deadline_ms = NO_DEADLINE;
    if (!operand_reply(call, entry) || entry == NULL ||
        !deadline_parse_positive(call, options.form, options.amount, &deadline_ms)) {
        return;
    }
    if (options.form != DEADLINE_NONE) {
        deadline_apply(call, call->arguments[1], deadline_ms);
    } else if (options.deadline_word && entry_deadline_ms(entry) != NO_DEADLINE) {
        deadline_remove(call, call->arguments[1]);
    }
}

static void delifeq(struct call *call)
{
    const struct entry *entry = operand_peek(call);
    if (!operand_is_string(call, entry)) {
        return;
    }
    if (!holds(entry, call->arguments[2])) {
        reply_integer(call->reply, 0);
    } else if (operand_delete(call, call->arguments[1])) {
        reply_integer(call->reply, 1);
    }
}

static void mget(struct call *call)
{
    reply_array(call->reply, call->count - 1);
    for (size_t i = 1; i < call->count; i++) {
        const struct entry *entry = view_get(call->view, call->database, call->arguments[i]);
        operand_reply(call, entry != NULL && entry_is_string(entry) ? entry : NULL);
    }
}

static bool has_pairs(struct call *call)
{
    if (call->count % 2 == 0) {
        call_fail_arity(call);
        return false;
    }
    return true;
}

static bool store_pairs(struct call *call)
{
    for (size_t i = 1; i < call->count; i += 2) {
        if (!store(call, call->arguments[i], call->arguments[i + 1], NO_DEADLINE)) {
            return false;
        }
    }
    return true;
}

static void mset(struct call *call)
{
    if (has_pairs(call) && store_pairs(call)) {
        reply_ok(call->reply);
    }
}

static void msetnx(struct call *call)
{
    if (!has_pairs(call)) {
        return;
    }
    for (size_t i = 1; i < call->count; i += 2) {
        if (view_peek(call->view, call->database, call->arguments[i]) != NULL) {
            reply_integer(call->reply, 0);
            return;
        }
    }
    if (store_pairs(call)) {
        reply_integer(call->reply, 1);
    }
}

/* clang-format off */
static const struct command commands[] = {
    {"get", get, 2, COMMAND_READ | COMMAND_FAST, {1, 1, 1}, "key",
     "Returns a key's value.", NULL},
    {"set", set, -3, COMMAND_WRITE | COMMAND_GROWS, {1, 1, 1},
     "key value [NX | XX | IFEQ old] [GET] "
     "[EX seconds | PX milliseconds | EXAT unix-seconds | PXAT unix-milliseconds | KEEPTTL]",
     "Stores a value, optionally on a condition or with a deadline.", NULL},
    {"setnx", setnx, 3, COMMAND_WRITE | COMMAND_GROWS | COMMAND_FAST, {1, 1, 1}, "key value",
     "Stores a value if the key is missing.", NULL},
    {"setex", setex, 4, COMMAND_WRITE | COMMAND_GROWS, {1, 1, 1}, "key seconds value",
     "Stores a value for some seconds.", NULL},
    {"psetex", psetex, 4, COMMAND_WRITE | COMMAND_GROWS, {1, 1, 1}, "key milliseconds value",
     "Stores a value for some milliseconds.", NULL},
    {"getset", getset, 3, COMMAND_WRITE | COMMAND_GROWS | COMMAND_FAST, {1, 1, 1}, "key value",
     "Stores a value and returns the one it replaced.", NULL},
    {"getdel", getdel, 2, COMMAND_WRITE | COMMAND_FAST, {1, 1, 1}, "key",
     "Deletes a key and returns the value it had.", NULL},
    {"getex", getex, -2, COMMAND_WRITE | COMMAND_FAST, {1, 1, 1},
     "key [EX seconds | PX milliseconds | EXAT unix-seconds | PXAT unix-milliseconds | PERSIST]",
     "Returns a key's value and changes its deadline.", NULL},
    {"mget", mget, -2, COMMAND_READ | COMMAND_FAST, {1, -1, 1}, "key [key ...]",
     "Returns the values that several keys have at one instant.", NULL},
    {"mset", mset, -3, COMMAND_WRITE | COMMAND_GROWS, {1, -1, 2}, "key value [key value ...]",
     "Stores several values as one change.", NULL},
    {"msetnx", msetnx, -3, COMMAND_WRITE | COMMAND_GROWS, {1, -1, 2}, "key value [key value ...]",
     "Stores several values if all their keys are missing.", NULL},
    {"cas", cas, 4, COMMAND_WRITE | COMMAND_GROWS | COMMAND_FAST, {1, 1, 1}, "key old new",
     "Replaces a value if it equals the one given, and keeps the deadline.", NULL},
    {"delifeq", delifeq, 3, COMMAND_WRITE | COMMAND_FAST, {1, 1, 1}, "key value",
     "Deletes a key if its value equals the one given.", NULL},
    {0},
};
/* clang-format on */

const struct family string_family = {"string", "Strings", commands};
