#include <inttypes.h>

#include "engine/rdb/import.h"
#include "engine/tool/report.h"
#include "engine/tool/terminal.h"

static json_t *describe(const struct rdb_tally *tally, bool written)
{
    json_t *causes = json_object();
    for (enum rdb_cause cause = 0; cause < RDB_CAUSES; cause++) {
        if (tally->causes[cause] > 0) {
            (void)json_object_set_new(causes, rdb_cause_name(cause),
                                      report_number(tally->causes[cause]));
        }
    }
    return json_pack("{sbsosososo}", "written", written, "strings", report_number(tally->strings),
                     "hashes", report_number(tally->hashes), "expired",
                     report_number(tally->expired), "unsupported", causes);
}

enum minikv_status tool_import_rdb(const struct invocation *invocation, struct offline *offline,
                                   struct error *error)
{
    if (offline_recover(offline, error) != MINIKV_OK) {
        return error->status;
    }
    terminal_stage("Importing");
    const struct store_settings *settings = &invocation->store.settings;
    const struct rdb_limits limits = {settings->max_key_size, settings->max_value_size};
    struct rdb_tally tally;
    if (rdb_import_file(invocation->file, limits, &offline->image, &tally, error) != MINIKV_OK) {
        return error_wrap(error, "nothing was imported");
    }
    const struct rdb_causes_text causes = rdb_describe_causes(&tally);
    if (tally.unsupported > 0 && !tool_has(invocation, TOOL_SKIP_UNSUPPORTED)) {
        report_json(invocation, describe(&tally, false));
        return error_set(error, MINIKV_UNSUPPORTED,
                         "nothing was imported, because of %s; --skip-unsupported goes on without "
                         "these",
                         causes.text);
    }
    terminal_stage("Writing");
    uint64_t keys = 0;
    if (offline_commit(offline, &keys, error) != MINIKV_OK) {
        return error->status;
    }
    report_say(invocation,
               "Imported strings: %" PRIu64 ", hashes: %" PRIu64 ". Expired: %" PRIu64 ".",
               tally.strings, tally.hashes, tally.expired);
    if (tally.unsupported > 0) {
        report_say(invocation, "Skipped %s.", causes.text);
    }
    report_json(invocation, describe(&tally, true));
    return MINIKV_OK;
}
