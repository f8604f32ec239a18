#include "server/supervisor.h"

#include <inttypes.h>
#include <stdio.h>
#include <systemd/sd-daemon.h>

enum {
    REPORT_INTERVAL_MS = 1000,
    REPORTS_PER_WATCHDOG_PERIOD = 4,
    LOAD_PATIENCE_MS = 90 * 1000,
};

static int64_t now_ms(void)
{
    return clock_stopwatch_ns() / 1000000;
}

void supervisor_start(struct supervisor *supervisor, enum supervision wanted)
{
    *supervisor = (struct supervisor){.started_ms = now_ms()};
    const int sent = wanted == SUPERVISION_NONE ? 0 : sd_notify(0, "STATUS=Loading the data");
    if (sent < 0) {
        struct error error;
        error_system(&error, -sent, "cannot reach systemd at NOTIFY_SOCKET");
        log_say(LOG_LEVEL_WARNING, "%s", error.message);
    } else if (sent == 0 && wanted == SUPERVISION_SYSTEMD) {
        log_say(LOG_LEVEL_WARNING,
                "supervised systemd, but NOTIFY_SOCKET is not set; the unit needs Type=notify");
    }
    supervisor->present = sent > 0;

    uint64_t watchdog_us = 0;
    if (supervisor->present && sd_watchdog_enabled(0, &watchdog_us) > 0) {
        supervisor->watchdog_ms = (int64_t)(watchdog_us / 1000) + 1;
    }
}

void supervisor_loading(struct supervisor *supervisor, uint64_t bytes_done, uint64_t bytes_total)
{
    if (!supervisor->present || bytes_total == 0) {
        return;
    }
    /* After the last byte the keys are sorted, and perhaps compacted, with no word of progress.
     * That takes time in proportion to the reading. */
    const int64_t patience_ms = LOAD_PATIENCE_MS + 4 * (now_ms() - supervisor->started_ms);
    const uint64_t percent = bytes_done < bytes_total ? bytes_done * 100 / bytes_total : 100;
    (void)sd_notifyf(0, "STATUS=Loading the data: %" PRIu64 "%%\nEXTEND_TIMEOUT_USEC=%" PRId64,
                     percent, patience_ms * 1000);
}

static const char *condition(const struct store_stats *stats)
{
    if (stats->sync_failed) {
        return "; a sync failed, so writes are refused until a restart";
    }
    if (stats->last_write_failed) {
        return "; the last write failed";
    }
    return stats->last_compaction_failed ? "; the last snapshot failed" : "";
}

static void report_status(struct supervisor *supervisor, const struct store_stats *stats)
{
    uint64_t keys = 0;
    for (size_t database = 0; database < DATABASES_VISIBLE; database++) {
        keys += stats->databases[database].keys;
    }
    char status[SUPERVISOR_STATUS_SIZE];
    (void)snprintf(status, sizeof status, "STATUS=Serving %" PRIu64 " key%s%s", keys,
                   keys == 1 ? "" : "s", condition(stats));
    if (strcmp(status, supervisor->status) != 0 && sd_notify(0, status) > 0) {
        memcpy(supervisor->status, status, sizeof status);
    }
}

void supervisor_tick(struct supervisor *supervisor, struct store *store)
{
    if (!supervisor->present || now_ms() < supervisor->next_report_ms) {
        return;
    }
    const int64_t share_ms = supervisor->watchdog_ms / REPORTS_PER_WATCHDOG_PERIOD;
    const bool hurried = supervisor->watchdog_ms != 0 && share_ms < REPORT_INTERVAL_MS;
    supervisor->next_report_ms = now_ms() + (hurried ? share_ms : REPORT_INTERVAL_MS);

    struct store_stats stats;
    store_stats(store, &stats);
    report_status(supervisor, &stats);
    if (supervisor->watchdog_ms != 0 && stats.writer_turns != supervisor->writer_turns) {
        (void)sd_notify(0, "WATCHDOG=1");
    }
    supervisor->writer_turns = stats.writer_turns;
}

void supervisor_ready(struct supervisor *supervisor, struct store *store)
{
    if (supervisor->present) {
        struct store_stats stats;
        store_stats(store, &stats);
        report_status(supervisor, &stats);
        (void)sd_notify(0, "READY=1");
    }
}

void supervisor_stopping(struct supervisor *supervisor)
{
    if (supervisor->present) {
        (void)sd_notify(0, "STOPPING=1\nSTATUS=Stopping");
    }
}
