#include "server/config/notices.h"

#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "server/system.h"

static void note_ignored(const struct reading *reading)
{
    struct buffer names = {0};
    size_t count = 0;
    for (size_t i = 0; i < foreign_count(); i++) {
        if (reading->ignored[i]) {
            (void)buffer_format(&names, " %s", foreign_at(i).name);
            count++;
        }
    }
    if (names.size > 0) {
        log_say(LOG_LEVEL_WARNING, "Ignoring %zu Redis %s no effect in MiniKV:%.*s", count,
                count == 1 ? "directive that has" : "directives that have", (int)names.size,
                (const char *)names.data);
    }
    buffer_free(&names);
}

static bool holds_data(const char *dir)
{
    static const char *const SIGNS[] = {"MANIFEST", "wal", "snapshots", "dump.rdb"};
    for (size_t i = 0; i < sizeof SIGNS / sizeof SIGNS[0]; i++) {
        char path[PATH_MAX];
        if ((size_t)snprintf(path, sizeof path, "%s/%s", dir, SIGNS[i]) < sizeof path &&
            access(path, F_OK) == 0) {
            return true;
        }
    }
    return false;
}

static void note_persistence(const struct config_startup *startup, bool has_folder)
{
    if (startup->read_only) {
        log_say(LOG_LEVEL_NOTICE, "read-only yes: every write will be refused");
    } else if (has_folder && !startup->append_only) {
        log_say(LOG_LEVEL_WARNING,
                "appendonly no: writes are not logged, so a crash loses all those since the last "
                "snapshot; set 'appendonly yes' to keep them");
    } else if (!has_folder) {
        log_say(LOG_LEVEL_NOTICE, "appendonly no and save \"\": nothing is kept on disk");
        if (holds_data(startup->dir)) {
            log_say(LOG_LEVEL_WARNING,
                    "%s holds data, which is neither loaded nor changed; set 'appendonly yes' or "
                    "a save rule to serve it",
                    startup->dir);
        }
    }
}

static void note_memory(const struct store_settings *settings)
{
    if (settings->max_memory == 0) {
        return;
    }
    const uint64_t usable = system_usable_memory("");
    char share[64] = "";
    if (usable != 0) {
        (void)snprintf(share, sizeof share, " (%.0f%% of the %s)",
                       100 * (double)settings->max_memory / (double)usable,
                       usable < system_machine_memory("") ? "cgroup's limit" : "machine's memory");
    }
    log_say(LOG_LEVEL_NOTICE, "Memory is limited to %" PRIu64 " bytes%s, with the policy %s: %s",
            settings->max_memory, share, directive_policy_name(settings->eviction_policy),
            settings->eviction_policy == EVICT_NOTHING ? "at the limit, writes are refused"
                                                       : "at the limit, keys are evicted");
}

static bool reaches_beyond_loopback(const struct bind_list *bind)
{
    for (size_t i = 0; i < bind->count; i++) {
        const char *host = bind->addresses[i].host;
        if (strncmp(host, "127.", 4) != 0 && strcmp(host, "::1") != 0 &&
            strcmp(host, "localhost") != 0) {
            return true;
        }
    }
    return false;
}

/* By a client that has no certificate. */
static bool is_reachable(const struct config_startup *startup)
{
    return startup->port != 0 ||
           (startup->tls.port != 0 && startup->tls.auth_clients != TLS_AUTH_YES);
}

static void note_exposure(const struct config_values *values)
{
    if (values->settings.password.size == 0 && !values->settings.protected_mode &&
        is_reachable(&values->startup) && reaches_beyond_loopback(&values->startup.bind)) {
        log_say(LOG_LEVEL_WARNING,
                "There is no password: whoever can reach port %" PRIu64
                " can read and erase everything; set MINIKV_PASSWORD or requirepass",
                config_main_port(&values->startup));
    }
}

void notices_log(const struct reading *reading, bool has_folder)
{
    const struct config_startup *startup = &reading->values.startup;
    note_ignored(reading);
    if (reading->not_utf8.size > 0) {
        log_say(LOG_LEVEL_WARNING,
                "%.*s is not UTF-8, and its bytes are used as they are; if they are meant as "
                "letters, save the file as UTF-8",
                (int)reading->not_utf8.size, (const char *)reading->not_utf8.data);
    }
    note_persistence(startup, has_folder);
    note_memory(&reading->values.settings.store);
    note_exposure(&reading->values);
    if (startup->daemonize && startup->log_file == NULL) {
        log_say(LOG_LEVEL_WARNING,
                "daemonize yes without a logfile: the log ends once the server has started");
    }
}
