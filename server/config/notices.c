#include "server/config/notices.h"

#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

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
    static const char *const SIGNS[] = {"MANIFEST", "wal", "snapshots"};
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
    if (settings->max_memory != 0) {
        log_say(LOG_LEVEL_NOTICE, "Memory is limited to %" PRIu64 " bytes, with the policy %s",
                settings->max_memory, directive_policy_name(settings->eviction_policy));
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
    if (startup->daemonize && startup->log_file == NULL) {
        log_say(LOG_LEVEL_WARNING,
                "daemonize yes without a logfile: the log ends once the server has started");
    }
}
