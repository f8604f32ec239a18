/* COMMAND: the command table, for clients. */
#include "engine/base/glob.h"
#include "engine/base/number.h"
#include "engine/base/text.h"
#include "server/commands/call.h"
#include "server/commands/describe.h"
#include "server/commands/families.h"

/* Commands, without their subcommands. */
static size_t command_count(void)
{
    size_t count = 0;
    for (size_t i = 0; i < table_size(); i++) {
        count += table_row(i)->parent == NULL;
    }
    return count;
}

/* "get" or "config|get". NULL if there is none. */
static const struct table_row *find(struct bytes full_name)
{
    struct bytes rest = full_name;
    struct bytes name = {0};
    const struct table_row *row = text_next_part(&rest, '|', &name) ? table_find(name) : NULL;
    return row == NULL || name.size == full_name.size ? row : table_find_subcommand(row, rest);
}

static void count(struct call *call)
{
    reply_integer(call->reply, (int64_t)command_count());
}

static void info(struct call *call)
{
    if (call->count <= 2) {
        reply_array(call->reply, command_count());
        for (size_t i = 0; i < table_size(); i += 1 + table_row(i)->subcommand_count) {
            describe_info(call->reply, table_row(i));
        }
        return;
    }
    reply_array(call->reply, call->count - 2);
    for (size_t i = 2; i < call->count; i++) {
        const struct table_row *row = find(call->arguments[i]);
        if (row == NULL) {
            reply_null(call->reply);
        } else {
            describe_info(call->reply, row);
        }
    }
}

static size_t add_docs(struct call *call, const struct table_row *row)
{
    if (row == NULL) {
        return 0;
    }
    reply_text(call->reply, row->full_name);
    describe_docs(call->reply, row);
    return 1;
}

static void docs(struct call *call)
{
    const struct reply_mark start = reply_here(call->reply);
    size_t pairs = 0;
    for (size_t i = 0; call->count == 2 && i < table_size();
         i += 1 + table_row(i)->subcommand_count) {
        pairs += add_docs(call, table_row(i));
    }
    for (size_t i = 2; i < call->count; i++) {
        pairs += add_docs(call, find(call->arguments[i]));
    }
    reply_map_at(call->reply, start, pairs);
}

static bool passes_filter(const struct call *call, const struct table_row *row)
{
    if (call->count == 2) {
        return true;
    }
    if (argument_is(call->arguments[3], "pattern")) {
        return glob_match_folded(call->arguments[4], bytes_of_text(row->full_name));
    }
    return argument_is(call->arguments[3], "aclcat") &&
           describe_is_in_category(row, call->arguments[4]);
}

static void list(struct call *call)
{
    const struct bytes *words = call->arguments;
    if (call->count != 2 &&
        (call->count != 5 || !argument_is(words[2], "filterby") ||
         !(argument_is(words[3], "pattern") || argument_is(words[3], "aclcat") ||
           argument_is(words[3], "module")))) {
        call_fail_syntax(call);
        return;
    }
    const struct reply_mark start = reply_here(call->reply);
    size_t listed = 0;
    for (size_t i = 0; i < table_size(); i++) {
        if (passes_filter(call, table_row(i))) {
            reply_text(call->reply, table_row(i)->full_name);
            listed++;
        }
    }
    reply_array_at(call->reply, start, listed);
}

static void reply_keys(struct call *call, struct key_positions keys, const struct bytes *words,
                       size_t word_count)
{
    const size_t last = keys.last < 0 ? word_count - (size_t)-keys.last : (size_t)keys.last;
    const struct reply_mark start = reply_here(call->reply);
    size_t found = 0;
    for (size_t i = (size_t)keys.first; i <= last && i < word_count; i += (size_t)keys.step) {
        call_reply_bytes(call, words[i]);
        found++;
    }
    reply_array_at(call->reply, start, found);
}

/* EVAL and its relatives say how many keys follow. A number that cannot be right counts as none. */
static void reply_script_keys(struct call *call, const struct bytes *words, size_t word_count)
{
    uint64_t count = 0;
    if (!number_parse_uint64(words[2], &count) || count > word_count - 3) {
        count = 0;
    }
    reply_keys(call, (struct key_positions){3, -1, 1}, words, 3 + count);
}

static bool runs_script(const struct table_row *row)
{
    return (row->command.flags & COMMAND_SCRIPT) != 0 && row->parent == NULL;
}

static void get_keys(struct call *call)
{
    const struct bytes *words = call->arguments + 2;
    const size_t word_count = call->count - 2;
    const struct table_row *row = table_find(words[0]);
    if (row != NULL && row->subcommand_count > 0) {
        row = table_find_subcommand(row, words[1]);
    }
    if (row == NULL) {
        call_fail(call, "ERR Invalid command specified");
    } else if (row->command.keys.first == 0 && !runs_script(row)) {
        call_fail(call, "ERR The command has no key arguments");
    } else if (!command_accepts(&row->command, word_count)) {
        call_fail(call, "ERR Invalid number of arguments specified for command");
    } else if (runs_script(row)) {
        reply_script_keys(call, words, word_count);
    } else {
        reply_keys(call, row->command.keys, words, word_count);
    }
}

/* clang-format off */
static const struct command subcommands[] = {
    {"count", count, 2, 0, {0}, "", "Counts the commands.", NULL},
    {"info", info, -2, COMMAND_ON_LOOP, {0}, "[name [name ...]]",
     "Returns the arity, flags and key positions of these commands, or of all.", NULL},
    {"docs", docs, -2, COMMAND_ON_LOOP, {0}, "[name [name ...]]",
     "Returns the summary and syntax of these commands, or of all.", NULL},
    {"list", list, -2, COMMAND_ON_LOOP, {0},
     "[FILTERBY <PATTERN pattern | ACLCAT category | MODULE name>]",
     "Returns the names of commands and subcommands.", NULL},
    {"getkeys", get_keys, -4, 0, {0}, "command argument [argument ...]",
     "Picks out the keys among a command's arguments.", NULL},
    {"help", call_help, 2, 0, {0}, "", "Lists the subcommands.", NULL},
    {0},
};

static const struct command commands[] = {
    {"command", info, -1, COMMAND_ON_LOOP, {0}, "",
     "Describes every command, as COMMAND INFO does.", subcommands},
    {0},
};
/* clang-format on */

const struct family command_family = {"server", "The command table", commands};
