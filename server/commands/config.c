/* CONFIG. What a directive accepts, and whether it can change, is up to server/config/. */
#include "server/config/config.h"
#include "engine/base/glob.h"
#include "server/commands/call.h"
#include "server/commands/families.h"
#include "server/commands/services.h"
#include "server/metrics/monitor.h"

struct listing {
    struct call *call;
    size_t pairs;
};

/* As in Redis, a name that is asked for in full comes back spelt as it was asked for. */
static void list_if_asked_for(void *context, const char *name, struct bytes value)
{
    struct listing *listing = context;
    struct call *call = listing->call;
    for (size_t i = 2; i < call->count; i++) {
        const struct bytes pattern = call->arguments[i];
        if (glob_match_folded(pattern, bytes_of_text(name))) {
            call_reply_bytes(call, argument_is(pattern, name) ? pattern : bytes_of_text(name));
            call_reply_bytes(call, value);
            listing->pairs++;
            return;
        }
    }
}

static void get(struct call *call)
{
    struct listing listing = {.call = call};
    const struct reply_mark start = reply_here(call->reply);
    if (config_visit(call->services->config, list_if_asked_for, &listing)) {
        reply_map_at(call->reply, start, listing.pairs);
    } else {
        call_fail_memory(call);
    }
}

static void set(struct call *call)
{
    struct error error;
    if (config_change(call->services->config, call->arguments + 2, call->count - 2,
                      call->services->store, &error) != MINIKV_OK) {
        call_fail(call, "ERR %s", error.message);
        return;
    }
    /* The rest of an EXEC keeps the settings that it began with, but for the events it sends. */
    struct config_settings changed = {0};
    config_refresh(call->services->config, &changed);
    events_configure(call->events, changed.keyspace_events);
    reply_ok(call->reply);
}

static void reset_stats(struct call *call)
{
    monitor_reset(call->services->monitor);
    reply_ok(call->reply);
}

static void rewrite(struct call *call)
{
    if (config_startup(call->services->config)->file == NULL) {
        call_fail(call, "ERR The server is running without a config file");
    } else {
        call_fail(call, "ERR MiniKV never writes its config file; edit the file instead");
    }
}

#define FLAGS (COMMAND_ADMIN | COMMAND_ON_LOOP)

/* clang-format off */
static const struct command subcommands[] = {
    {"get", get, -3, FLAGS, {0}, "pattern [pattern ...]",
     "Returns the directives that match, with their values.", NULL},
    {"set", set, -4, FLAGS, {0}, "directive value [directive value ...]",
     "Changes directives until the next start: all of them or none.", NULL},
    {"resetstat", reset_stats, 2, FLAGS, {0}, "", "Starts INFO's counts again from zero.", NULL},
    {"rewrite", rewrite, 2, COMMAND_ADMIN, {0}, "",
     "Not supported: the server never writes its configuration file.", NULL},
    {"help", call_help, 2, 0, {0}, "", "Lists the subcommands.", NULL},
    {0},
};

static const struct command commands[] = {
    {"config", NULL, -2, 0, {0}, "", "Reads and changes the configuration.", subcommands},
    {0},
};
/* clang-format on */

const struct family config_family = {"server", "Configuration", commands};
