/* Commands that put data on disk. What Redis calls a save or a rewrite is a compaction here. */
#include "server/commands/families.h"
#include "server/commands/operands.h"
#include "server/commands/services.h"
#include "server/config/config.h"
#include "server/metrics/monitor.h"

static bool check_has_folder(struct call *call)
{
    if (!config_has_folder(call->services->config)) {
        call_fail(call, "ERR this server keeps nothing on disk: it was started with appendonly no "
                        "and save \"\"");
        return false;
    }
    return true;
}

static bool check_result(struct call *call, const struct job_result *result)
{
    if (result->failure != NULL) {
        call_fail_with(call, result->failure);
    }
    return result->failure == NULL;
}

static void finish_with_ok(struct call *call, const struct job_result *result)
{
    if (check_result(call, result)) {
        reply_ok(call->reply);
    }
}

static void finish_with_file(struct call *call, const struct job_result *result)
{
    if (check_result(call, result)) {
        reply_text(call->reply, result->file);
    }
}

static void compact(struct call *call)
{
    if (check_has_folder(call)) {
        call_await(call, JOB_COMPACT, finish_with_ok);
    }
}

static void sync_writes(struct call *call)
{
    if (check_has_folder(call)) {
        call_await(call, JOB_SYNC, finish_with_ok);
    }
}

static void backup(struct call *call)
{
    if (check_has_folder(call)) {
        call_await(call, JOB_BACKUP, finish_with_file);
    }
}

/* Redis's replies to a request for work in the background. */
struct wording {
    const char *started;
    const char *scheduled; /* within an EXEC */
    const char *busy;
};

static void compact_in_background(struct call *call, struct wording wording)
{
    if (!check_has_folder(call)) {
        return;
    }
    struct error error;
    const enum minikv_status status = store_request_compaction(call->services->store, &error);
    if (status == MINIKV_OK) {
        reply_status(call->reply, call_can_wait(call) ? wording.started : wording.scheduled);
    } else if (status == MINIKV_BUSY) {
        call_fail(call, "%s", wording.busy);
    } else {
        call_fail_with(call, &error);
    }
}

static void bgsave(struct call *call)
{
    if (call->count > 2 || (call->count == 2 && !argument_is(call->arguments[1], "schedule"))) {
        call_fail_syntax(call);
        return;
    }
    compact_in_background(call, (struct wording){
                                    "Background saving started",
                                    "Background saving scheduled",
                                    "ERR Background save already in progress",
                                });
}

static void bgrewriteaof(struct call *call)
{
    compact_in_background(call, (struct wording){
                                    "Background append only file rewriting started",
                                    "Background append only file rewriting scheduled",
                                    "ERR Background append only file rewriting already in progress",
                                });
}

static void lastsave(struct call *call)
{
    struct store_stats stats;
    store_stats(call->services->store, &stats);
    reply_integer(call->reply, (int64_t)monitor_last_save_s(call->services->monitor, &stats));
}

static void reply_copies(struct call *call, bool synced)
{
    reply_array(call->reply, 2);
    reply_integer(call->reply, synced);
    reply_integer(call->reply, 0); /* replicas */
}

static void finish_waitaof(struct call *call, const struct job_result *result)
{
    if (check_result(call, result)) {
        reply_copies(call, true);
    }
}

/* Syncs at once instead of waiting for the next sync, and waits for no replica, since none can ever
 * come. That leaves the timeout with nothing to cut short. */
static void waitaof(struct call *call)
{
    const bool logged = config_startup(call->services->config)->append_only;
    int64_t local;
    int64_t replicas;
    int64_t timeout_ms;
    if (!operand_integer(call, call->arguments[1], &local)) {
        return;
    }
    if (local < 0 || local > 1) {
        call_fail(call, "ERR value is out of range, value must between 0 and 1");
    } else if (!number_parse_int64(call->arguments[2], &replicas) || replicas < 0) {
        call_fail(call, "ERR value is out of range, must be positive");
    } else if (!number_parse_int64(call->arguments[3], &timeout_ms)) {
        call_fail(call, "ERR timeout is not an integer or out of range");
    } else if (timeout_ms < 0) {
        call_fail(call, "ERR timeout is negative");
    } else if (local == 1 && !logged) {
        call_fail(call,
                  "ERR WAITAOF cannot be used when numlocal is set but appendonly is disabled.");
    } else if (logged && call_can_wait(call)) {
        call_await(call, JOB_SYNC, finish_waitaof);
    } else {
        reply_copies(call, false);
    }
}

#define STARTS (COMMAND_ADMIN | COMMAND_ON_LOOP)
#define WAITS (COMMAND_ON_LOOP | COMMAND_NO_MULTI)

/* clang-format off */
static const struct command commands[] = {
    {"fsync", sync_writes, 1, WAITS, {0}, "", "Replies once all earlier writes are on disk.", NULL},
    {"waitaof", waitaof, 4, COMMAND_ON_LOOP, {0}, "numlocal numreplicas timeout",
     "Syncs the log, and replies with the number of synced copies: here, and on replicas (none).",
     NULL},
    {"compact", compact, 1, COMMAND_ADMIN | WAITS, {0}, "",
     "Writes a snapshot while serving, and replies once it is in place.", NULL},
    {"save", compact, 1, COMMAND_ADMIN | WAITS, {0}, "", "The same as COMPACT.", NULL},
    {"bgsave", bgsave, -1, STARTS, {0}, "[SCHEDULE]",
     "Starts a compaction, and replies at once.", NULL},
    {"bgrewriteaof", bgrewriteaof, 1, STARTS, {0}, "", "The same as BGSAVE.", NULL},
    {"lastsave", lastsave, 1, COMMAND_FAST, {0}, "",
     "Returns the Unix time of the last compaction, or else of the server's start.", NULL},
    {"backup", backup, 1, COMMAND_ADMIN | WAITS, {0}, "",
     "Writes all data as of one instant to one file, and returns its path within the data folder.",
     NULL},
    {0},
};
/* clang-format on */

const struct family persistence_family = {"server", "Persistence", commands};
