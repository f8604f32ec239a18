#include <inttypes.h>

#include "engine/tool/inventory.h"
#include "engine/tool/report.h"
#include "engine/tool/terminal.h"

static enum minikv_status measure(const struct file *folder, uint64_t *size, struct error *error)
{
    struct inventory inventory;
    const enum minikv_status status = inventory_list(folder, &inventory, error);
    *size = inventory_size(folder, &inventory.segments, LAYOUT_SEGMENT) +
            inventory_size(folder, &inventory.snapshots, LAYOUT_SNAPSHOT);
    inventory_free(&inventory);
    return status;
}

enum minikv_status tool_compact(const struct invocation *invocation, struct offline *offline,
                                struct error *error)
{
    const struct file *folder = &offline->medium.directory;
    uint64_t before = 0;
    uint64_t after = 0;
    uint64_t keys = 0;
    if (measure(folder, &before, error) != MINIKV_OK ||
        offline_recover(offline, error) != MINIKV_OK) {
        return error->status;
    }
    terminal_stage("Writing");
    if (offline_commit(offline, &keys, error) != MINIKV_OK ||
        measure(folder, &after, error) != MINIKV_OK) {
        return error->status;
    }
    report_say(invocation,
               "Compacted %" PRIu64 " key%s: %" PRIu64 " bytes before, and %" PRIu64
               " now in a snapshot and its spare.",
               keys, report_plural(keys), before, after);
    report_json(invocation, json_pack("{sososo}", "keys", report_number(keys), "bytes_before",
                                      report_number(before), "bytes_after", report_number(after)));
    return MINIKV_OK;
}
