/* EVAL, EVALSHA and SCRIPT. */
#include "server/scripting/scripts.h"

#include "server/commands/families.h"
#include "server/commands/operands.h"
#include "server/commands/services.h"
#include "server/config/config.h"

enum {
    FIRST_OPERAND = 3 /* after the name, the script and the number of keys */
};

/* NULL if the call has failed. */
static struct scripts *scripts_for(struct call *call)
{
    if (!config_startup(call->services->config)->scripting) {
        call_fail(call, "ERR scripts are turned off on this server (scripting no)");
        return NULL;
    }
    return call->services->scripts;
}

static bool take_operands(struct call *call, struct script_request *request)
{
    int64_t key_count = 0;
    if (!operand_integer(call, call->arguments[2], &key_count)) {
        return false;
    }
    request->operands = call->arguments + FIRST_OPERAND;
    request->operand_count = call->count - FIRST_OPERAND;
    request->key_count = (size_t)key_count;
    if (key_count < 0) {
        call_fail(call, "ERR Number of keys can't be negative");
    } else if (request->key_count > request->operand_count) {
        call_fail(call, "ERR Number of keys can't be greater than number of args");
    } else {
        return true;
    }
    return false;
}

static bool is_read_only(const struct call *call)
{
    return (call->row->command.flags & COMMAND_READ) != 0;
}

static void eval(struct call *call)
{
    struct scripts *scripts = scripts_for(call);
    struct script_request request = {.source = &call->arguments[1],
                                     .is_read_only = is_read_only(call)};
    if (scripts != NULL && take_operands(call, &request)) {
        request.digest = digest_of(call->arguments[1]);
        scripts_serve(scripts, call, &request);
    }
}

static void evalsha(struct call *call)
{
    struct scripts *scripts = scripts_for(call);
    struct script_request request = {.is_read_only = is_read_only(call)};
    if (scripts == NULL) {
        return;
    }
    if (!digest_parse(call->arguments[1], &request.digest)) {
        scripts_fail_unknown(call);
    } else if (take_operands(call, &request)) {
        scripts_serve(scripts, call, &request);
    }
}

static void script_load(struct call *call)
{
    struct scripts *scripts = scripts_for(call);
    if (scripts != NULL) {
        const struct bytes *source = &call->arguments[2];
        const struct script_request request = {
            .digest = digest_of(*source), .source = source, .only_loads = true};
        scripts_serve(scripts, call, &request);
    }
}

static void script_exists(struct call *call)
{
    struct scripts *scripts = scripts_for(call);
    if (scripts == NULL) {
        return;
    }
    reply_array(call->reply, call->count - 2);
    for (size_t i = 2; i < call->count; i++) {
        struct digest digest;
        reply_integer(call->reply,
                      digest_parse(call->arguments[i], &digest) && scripts_has(scripts, &digest));
    }
}

static void script_flush(struct call *call)
{
    struct scripts *scripts = scripts_for(call);
    if (scripts == NULL) {
        return;
    }
    if (call->count > 3 || (call->count == 3 && !argument_is(call->arguments[2], "sync") &&
                            !argument_is(call->arguments[2], "async"))) {
        call_fail(call, "ERR SCRIPT FLUSH only support SYNC|ASYNC option");
        return;
    }
    scripts_flush(scripts);
    reply_ok(call->reply);
}

static void script_kill(struct call *call)
{
    struct scripts *scripts = scripts_for(call);
    if (scripts == NULL) {
        return;
    }
    if (scripts_kill(scripts)) {
        log_say(LOG_LEVEL_NOTICE, "Killing the running script at a client's request");
        reply_ok(call->reply);
    } else {
        call_fail(call, "NOTBUSY No scripts in execution right now.");
    }
}

#define OPERANDS " numkeys [key [key ...]] [argument [argument ...]]"

/* clang-format off */
static const struct command subcommands[] = {
    {"load", script_load, 3, COMMAND_SCRIPT, {0}, "script",
     "Compiles a script, keeps it, and returns its SHA-1.", NULL},
    {"exists", script_exists, -3, COMMAND_SCRIPT, {0}, "sha1 [sha1 ...]",
     "Says which of these scripts are kept.", NULL},
    {"flush", script_flush, -2, COMMAND_SCRIPT, {0}, "[ASYNC | SYNC]",
     "Forgets all scripts.", NULL},
    {"kill", script_kill, 2, 0, {0}, "", "Stops the running script, and rolls it back.", NULL},
    {"help", call_help, 2, 0, {0}, "", "Lists the subcommands.", NULL},
    {0},
};

static const struct command commands[] = {
    {"eval", eval, -3, COMMAND_SCRIPT, {0}, "script" OPERANDS,
     "Runs a Lua script as one transaction.", NULL},
    {"evalsha", evalsha, -3, COMMAND_SCRIPT, {0}, "sha1" OPERANDS,
     "Runs a script that is kept, by its SHA-1.", NULL},
    {"eval_ro", eval, -3, COMMAND_SCRIPT | COMMAND_READ, {0}, "script" OPERANDS,
     "Like EVAL, but the script may not write.", NULL},
    {"evalsha_ro", evalsha, -3, COMMAND_SCRIPT | COMMAND_READ, {0}, "sha1" OPERANDS,
     "Like EVALSHA, but the script may not write.", NULL},
    {"script", NULL, -2, 0, {0}, "", "Manages scripts.", subcommands},
    {0},
};
/* clang-format on */

const struct family script_family = {"scripting", "Scripts", commands};
