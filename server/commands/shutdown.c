/* SHUTDOWN. It has no reply when it succeeds: the connection closes once the data folder has been
 * let go, so that whoever asked can start the next server at once. */
#include "server/commands/call.h"
#include "server/commands/families.h"
#include "server/commands/services.h"
#include "server/commands/session.h"
#include "server/config/config.h"
#include "server/scripting/scripts.h"

struct shutdown_options {
    bool save;
    bool no_save;
    bool force;
    bool abort;
};

static bool parse_options(const struct call *call, struct shutdown_options *options)
{
    *options = (struct shutdown_options){0};
    for (size_t i = 1; i < call->count; i++) {
        const struct bytes option = call->arguments[i];
        if (argument_is(option, "save")) {
            options->save = true;
        } else if (argument_is(option, "nosave")) {
            options->no_save = true;
        } else if (argument_is(option, "force")) {
            options->force = true;
        } else if (argument_is(option, "abort")) {
            options->abort = true;
        } else if (!argument_is(option, "now")) { /* there are no replicas to wait for */
            return false;
        }
    }
    return !(options->save && options->no_save) && !(options->abort && call->count > 2);
}

static void stop(struct call *call, enum stop_mode mode)
{
    log_say(LOG_LEVEL_NOTICE, "Stopping at the request of %s", call->session->address);
    call->session->state = SESSION_HALTED;
    call->services->stop(call->services->stop_context, mode);
}

static void stop_if_saved(struct call *call, const struct job_result *result)
{
    struct shutdown_options options;
    parse_options(call, &options);
    if (result->failure == NULL) {
        stop(call, options.save ? STOP_SAVE : STOP_DEFAULT);
        return;
    }
    log_say(LOG_LEVEL_WARNING, "Could not save before stopping: %s", result->failure->message);
    if (options.force) {
        stop(call, STOP_NO_SAVE);
    } else {
        scripts_wind_down(call->services->scripts, false);
        call_fail(call, "ERR Errors trying to SHUTDOWN. Check logs.");
    }
}

/* Without a log, stopping despite a failed snapshot would lose the writes since the last one. */
static bool relies_on_snapshots(const struct call *call)
{
    const struct config *config = call->services->config;
    const struct config_startup *startup = config_startup(config);
    return !startup->append_only && !startup->read_only && config_has_folder(config) &&
           services_save_on_stop(&call->settings->store);
}

static void shutdown_server(struct call *call)
{
    struct shutdown_options options;
    if (!parse_options(call, &options)) {
        call_fail_syntax(call);
    } else if (options.abort) {
        call_fail(call, "ERR No shutdown in progress.");
    } else if (options.no_save) {
        stop(call, STOP_NO_SAVE);
    } else if (options.save || relies_on_snapshots(call)) {
        scripts_wind_down(call->services->scripts, true);
        call_await(call, JOB_COMPACT, stop_if_saved);
    } else {
        stop(call, STOP_DEFAULT);
    }
}

/* clang-format off */
static const struct command commands[] = {
    {"shutdown", shutdown_server, -1, COMMAND_ADMIN | COMMAND_ON_LOOP | COMMAND_NO_MULTI, {0},
     "[NOSAVE | SAVE] [NOW] [FORCE] [ABORT]",
     "Finishes the accepted writes, syncs, and stops the server.", NULL},
    {0},
};
/* clang-format on */

const struct family shutdown_family = {"server", "Stopping", commands};
