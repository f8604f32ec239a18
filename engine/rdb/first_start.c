#include "engine/rdb/first_start.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "engine/disk/layout.h"
#include "engine/rdb/import.h"
#include "engine/store/offline.h"

/* The names of Redis's files can be configured, so they are known by how they end. */
struct traces {
    const struct file *folder;
    const char *directory;          /* the one within the folder that is being listed, or NULL */
    char append_only[NAME_MAX + 1]; /* a file, or a directory that has one */
    char snapshot[NAME_MAX + 1];
};

static bool ends_with(const char *name, const char *ending)
{
    const size_t size = strlen(name);
    return size >= strlen(ending) && strcmp(name + size - strlen(ending), ending) == 0;
}

static void note_trace(void *context, const char *name)
{
    struct traces *traces = context;
    if (name[0] == '.' || strncmp(name, "temp-", strlen("temp-")) == 0) {
        return; /* Redis itself never loads those */
    }
    if (ends_with(name, ".aof") || ends_with(name, ".aof.manifest")) {
        (void)snprintf(traces->append_only, sizeof traces->append_only, "%s",
                       traces->directory != NULL ? traces->directory : name);
    } else if (traces->directory == NULL && ends_with(name, ".rdb")) {
        (void)snprintf(traces->snapshot, sizeof traces->snapshot, "%s", name);
    } else if (traces->directory == NULL) {
        struct error not_a_directory;
        traces->directory = name;
        (void)directory_list(traces->folder, name, note_trace, traces, &not_a_directory);
        traces->directory = NULL;
    }
}

static enum minikv_status import(struct offline *offline, const struct store_options *options,
                                 const char *path, struct error *error)
{
    const char *folder = options->folder.path;
    if (options->folder.read_only) {
        return error_set(error, MINIKV_READ_ONLY,
                         "%s is not imported while read-only is on; run minikv-tool import-rdb",
                         path);
    }
    logger_say(&options->folder.logger, MINIKV_LOG_NOTICE, "Importing Redis's %s", path);
    const struct rdb_limits limits = {options->settings.max_key_size,
                                      options->settings.max_value_size};
    struct rdb_tally tally;
    if (rdb_import_file(path, limits, &offline->image, &tally, error) != MINIKV_OK) {
        return error_wrap(error, "cannot import Redis's data");
    }
    if (tally.unsupported > 0) {
        const struct rdb_causes_text causes = rdb_describe_causes(&tally);
        return error_set(error, MINIKV_UNSUPPORTED,
                         "Redis's data was not imported, because of %s. To go on without these, "
                         "run minikv-tool import-rdb --skip-unsupported %s %s",
                         causes.text, folder, path);
    }
    uint64_t keys = 0;
    if (offline_commit(offline, &keys, error) != MINIKV_OK) {
        return error_wrap(error, "cannot import %s", path);
    }
    logger_say(&options->folder.logger, MINIKV_LOG_NOTICE,
               "Imported %" PRIu64 " keys, and left out %" PRIu64 " that had expired; %s is "
               "unchanged, and will not be read again",
               keys, tally.expired, path);
    return MINIKV_OK;
}

static enum minikv_status take_over(struct offline *offline, const struct store_options *options,
                                    const char *name, struct error *error)
{
    const char *folder = options->folder.path;
    struct traces traces = {.folder = &offline->medium.directory};
    if (directory_list(traces.folder, ".", note_trace, &traces, error) != MINIKV_OK) {
        return error_wrap(error, "%s", folder);
    }
    if (traces.append_only[0] != '\0') {
        return error_set(error, MINIKV_UNSUPPORTED,
                         "%s/%s is Redis's append-only data, which MiniKV does not read. To "
                         "convert it, start Redis there with --appendonly yes, send it SHUTDOWN "
                         "SAVE, and move %s out of the folder: the next start imports the RDB file",
                         folder, traces.append_only, traces.append_only);
    }
    char path[PATH_MAX];
    const bool absolute = name[0] == '/';
    (void)snprintf(path, sizeof path, "%s%s%s", absolute ? "" : folder, absolute ? "" : "/", name);
    if (name[0] != '\0' && (access(path, F_OK) == 0 || errno != ENOENT)) {
        return import(offline, options, path, error);
    }
    if (traces.snapshot[0] != '\0') {
        return error_set(error, MINIKV_EXISTS,
                         "%s holds no store, but Redis's %s; import it by starting with "
                         "--dbfilename %s, or move it away to start empty",
                         folder, traces.snapshot, traces.snapshot);
    }
    if (offline->is_unfinished) {
        return error_set(error, MINIKV_CORRUPT,
                         "%s: a load, restore or import was interrupted; run it again, or empty "
                         "the folder to start without that data",
                         folder);
    }
    return MINIKV_OK;
}

enum minikv_status rdb_prepare_first_start(const struct store_options *options, const char *name,
                                           struct error *error)
{
    if (options->folder.path == NULL) {
        return MINIKV_OK;
    }
    struct offline offline;
    enum minikv_status status = MINIKV_OK;
    /* Why a store that is there does not open is for store_open to say. */
    if (offline_open(&offline, options, error) != MINIKV_OK) {
        status = offline.has_store ? MINIKV_OK : error->status;
    } else if (offline.has_store && offline.is_unfinished && !options->folder.read_only) {
        directory_try_remove(&offline.medium.directory, LAYOUT_UNFINISHED);
    } else if (!offline.has_store && offline.medium.directory.filesystem != NULL) {
        status = take_over(&offline, options, name, error);
    }
    offline_close(&offline);
    return status;
}
