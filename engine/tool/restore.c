#include <inttypes.h>

#include "engine/tool/aside.h"
#include "engine/tool/report.h"
#include "engine/tool/terminal.h"

static enum minikv_status read_backup(const char *path, struct offline *offline,
                                      struct data_file_header *header, struct error *error)
{
    const struct medium medium = {.directory = file_working_directory(offline->options.filesystem),
                                  .key = offline->medium.key};
    struct delivery delivery = {.replay = &offline->image.replay};
    struct file file;
    if (file_open(&medium.directory, path, OPEN_READ, &file, error) != MINIKV_OK) {
        return error->status;
    }
    const enum minikv_status status = file_size(&file, &delivery.bytes_total, error);
    file_close(&file);
    return status != MINIKV_OK ? status : snapshot_read(&medium, path, 0, &delivery, header, error);
}

static enum minikv_status set_store_aside(const struct offline *offline, struct file_name *place,
                                          struct error *error)
{
    const struct file *folder = &offline->medium.directory;
    struct inventory inventory;
    const bool done = inventory_list(folder, &inventory, error) == MINIKV_OK &&
                      aside_make(offline, "restore", place, error) == MINIKV_OK &&
                      aside_copy_store(folder, &inventory, place->text, error) == MINIKV_OK;
    inventory_free(&inventory);
    return done ? MINIKV_OK : error->status;
}

enum minikv_status tool_restore(const struct invocation *invocation, struct offline *offline,
                                struct error *error)
{
    const char *path = offline->options.path;
    const bool replaces = offline->has_store;
    if (replaces && !tool_has(invocation, TOOL_REPLACE)) {
        return error_set(error, MINIKV_EXISTS,
                         "%s holds a store; choose another folder, or give --replace", path);
    }
    struct data_file_header header = {0};
    if (read_backup(invocation->file, offline, &header, error) != MINIKV_OK) {
        return error_wrap(error, "nothing was restored");
    }
    struct file_name originals = {""};
    if (replaces && set_store_aside(offline, &originals, error) != MINIKV_OK) {
        return error->status;
    }
    terminal_stage("Writing");
    uint64_t keys = 0;
    if (offline_commit(offline, &keys, error) != MINIKV_OK) {
        return error->status;
    }
    const uint64_t expired = header.keys > keys ? header.keys - keys : 0;
    report_say(invocation,
               "Restored %" PRIu64 " key%s as of %s; %" PRIu64 " more have expired since.", keys,
               report_plural(keys), report_time(header.time_ms).text, expired);
    if (replaces) {
        report_say(invocation, "The store that was replaced is in %s/%s.", path, originals.text);
    }
    report_json(invocation, json_pack("{sososIss?}", "keys", report_number(keys), "expired",
                                      report_number(expired), "time_ms", (json_int_t)header.time_ms,
                                      "originals", replaces ? originals.text : NULL));
    return MINIKV_OK;
}
