/* Options, opening and closing. */
#include <inttypes.h>
#include <sched.h>
#include <stdlib.h>

#include "engine/api/handle.h"

enum {
    KNOWN_FLAGS = MINIKV_OPEN_READ_ONLY | MINIKV_OPEN_COMPACT | MINIKV_OPEN_TRUNCATE_DAMAGE |
                  MINIKV_OPEN_COMPRESS,
    LARGEST_OPTIONS = 4096, /* anything above is a size that was never set */
};

const char *minikv_version(void)
{
    return MINIKV_VERSION;
}

/* An older program's struct lacks fields, which get their defaults. A newer one's has more, which
 * is fine as long as it has set none of them. */
static enum minikv_status adopt_options(const struct minikv_options *given,
                                        struct minikv_options *options)
{
    *options = minikv_default_options();
    if (given == NULL) {
        return MINIKV_OK;
    }
    if (given->size < sizeof given->size || given->size > LARGEST_OPTIONS) {
        return failure_argument("the options have no size; start from minikv_default_options()");
    }
    memcpy(options, given, given->size < sizeof *options ? given->size : sizeof *options);
    bool is_known = (options->flags & ~(uint32_t)KNOWN_FLAGS) == 0;
    for (size_t i = sizeof *options; i < given->size; i++) {
        is_known = is_known && ((const uint8_t *)given)[i] == 0;
    }
    if (!is_known || options->sync_mode > MINIKV_SYNC_MANUAL) {
        return error_set(failure_here(), MINIKV_UNSUPPORTED,
                         "an option is set that libminikv " MINIKV_VERSION " does not have");
    }
    return MINIKV_OK;
}

static bool adopt_size(uint64_t given, const char *name, uint64_t highest, uint64_t *setting)
{
    if (given > highest) {
        error_set(failure_here(), MINIKV_INVALID_ARGUMENT, "%s must be at most %" PRIu64, name,
                  highest);
        return false;
    }
    *setting = given != 0 ? given : *setting;
    return true;
}

static bool adopt_settings(const struct minikv_options *options, struct store_options *store)
{
    static const enum sync_mode modes[] = {
        [MINIKV_SYNC_EVERY_SECOND] = SYNC_EVERY_SECOND,
        [MINIKV_SYNC_ALWAYS] = SYNC_ALWAYS,
        [MINIKV_SYNC_MANUAL] = SYNC_ON_REQUEST,
    };
    struct store_settings *settings = &store->settings;
    settings->sync_mode = modes[options->sync_mode];
    settings->max_memory = options->max_memory;
    settings->snapshot_interval_s = options->snapshot_interval_s;
    return adopt_size(options->max_key_size, "max_key_size", KEY_SIZE_LIMIT,
                      &settings->max_key_size) &&
           adopt_size(options->max_value_size, "max_value_size", VALUE_SIZE_LIMIT,
                      &settings->max_value_size) &&
           adopt_size(options->max_batch_size, "max_batch_size", BATCH_SIZE_LIMIT,
                      &settings->max_batch_size) &&
           adopt_size(options->wal_max_size, "wal_max_size", UINT64_MAX, &settings->wal_max_size) &&
           adopt_size(options->preallocate_bytes, "preallocate_bytes", BATCH_SIZE_LIMIT,
                      &store->folder.preallocate_bytes);
}

/* The store's hooks, whose context is the core's copy of the options. */

static void recovery_started(void *context)
{
    const struct minikv_options *options = context;
    if (options->recovery_started != NULL) {
        options->recovery_started(options->context);
    }
}

static enum minikv_status recovery_may_continue(void *context, struct error *error)
{
    const struct minikv_options *options = context;
    const struct patience patience = patience_begin(options->cancel, 0);
    const enum minikv_status status = patience_check(&patience);
    return status == MINIKV_OK ? status : error_set(error, status, "%s", error_status_text(status));
}

static void recovery_ended(void *context, uint64_t keys)
{
    const struct minikv_options *options = context;
    if (options->recovery_ended != NULL) {
        options->recovery_ended(options->context, keys);
    }
}

static void compaction_started(void *context)
{
    const struct minikv_options *options = context;
    if (options->compaction_started != NULL) {
        options->compaction_started(options->context);
    }
}

static void compaction_ended(void *context, uint64_t bytes_before, uint64_t bytes_after,
                             const struct error *failure)
{
    const struct minikv_options *options = context;
    if (options->compaction_ended != NULL) {
        options->compaction_ended(options->context, failure == NULL ? MINIKV_OK : failure->status,
                                  bytes_before, bytes_after);
    }
}

static bool has_several_cores(void)
{
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 && CPU_COUNT(&cores) > 1;
}

static enum minikv_status open_store(struct core *core, const char *path, const struct clock *clock)
{
    const struct minikv_options *options = &core->options;
    struct store_options wanted = store_default_options();
    if (!adopt_settings(options, &wanted)) {
        return MINIKV_INVALID_ARGUMENT;
    }
    wanted.folder.path = path;
    wanted.folder.logger = (struct logger){options->log, options->context};
    wanted.folder.read_only = (options->flags & MINIKV_OPEN_READ_ONLY) != 0;
    wanted.folder.truncate_damage = (options->flags & MINIKV_OPEN_TRUNCATE_DAMAGE) != 0;
    wanted.folder.compress = (options->flags & MINIKV_OPEN_COMPRESS) != 0;
    wanted.folder.encryption_key_file = options->encryption_key_file;
    wanted.compact_on_open = (options->flags & MINIKV_OPEN_COMPACT) != 0;
    wanted.clock = clock;
    wanted.hooks = (struct store_hooks){
        .context = &core->options,
        .recovery_started = recovery_started,
        .recovery_may_continue = recovery_may_continue,
        .recovery_ended = recovery_ended,
        .compaction_started = compaction_started,
        .compaction_ended = compaction_ended,
    };
    core->settings = wanted.settings;
    core->may_spin = wanted.settings.sync_mode != SYNC_ALWAYS && has_several_cores();

    const enum minikv_status status = recovery_may_continue(&core->options, failure_here());
    return status != MINIKV_OK ? status : store_open(&wanted, &core->store, failure_here());
}

enum minikv_status handle_open(const char *path, const struct minikv_options *options,
                               const struct clock *clock, struct minikv **db)
{
    if (path != NULL && path[0] == '\0') {
        return failure_argument("the path is empty; for a store without files, pass NULL");
    }
    struct core *core = memory_create_table(sizeof *core);
    struct minikv *handle = malloc(sizeof *handle);
    enum minikv_status status = MINIKV_NO_MEMORY;
    if (core == NULL || handle == NULL) {
        failure_plain(status);
    } else {
        status = adopt_options(options, &core->options);
    }
    if (status == MINIKV_OK) {
        status = open_store(core, path, clock);
    }
    if (status != MINIKV_OK) {
        free(handle);
        memory_destroy_table(core, sizeof *core);
        return status;
    }
    core->references = 1;
    pthread_mutex_init(&core->closing, NULL);
    *handle = (struct minikv){.core = core};
    *db = handle;
    return MINIKV_OK;
}

enum minikv_status minikv_open(const char *path, const struct minikv_options *options,
                               struct minikv **db)
{
    return handle_open(path, options, NULL, db);
}

/* The lock makes a second caller wait, so that the folder is free when either returns. */
enum minikv_status minikv_close(struct minikv *db)
{
    struct core *core = db->core;
    enum minikv_status status = MINIKV_OK;
    pthread_mutex_lock(&core->closing);
    if (!atomic_exchange(&core->closed, true)) {
        lane_wait_for_all(core);
        status = store_close(core->store, true, failure_here());
    }
    pthread_mutex_unlock(&core->closing);
    return status;
}
