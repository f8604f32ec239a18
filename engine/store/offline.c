#include "engine/store/offline.h"

#include "engine/disk/layout.h"

/* Far below what a manifest can hold, and above what a store can reach. */
static const uint64_t FILE_NUMBER_LIMIT = (uint64_t)1 << 47;

struct highest {
    uint64_t segment;
    uint64_t snapshot;
};

static enum minikv_status find_highest(const struct file *folder, struct highest *highest,
                                       struct error *error)
{
    if (layout_highest(folder, LAYOUT_SEGMENT, &highest->segment, error) != MINIKV_OK) {
        return error->status;
    }
    return layout_highest(folder, LAYOUT_SNAPSHOT, &highest->snapshot, error);
}

static enum minikv_status look_for_store(struct offline *offline, struct error *error)
{
    const struct file *folder = &offline->medium.directory;
    struct highest highest = {0};
    bool has_manifest = false;
    if (file_exists(folder, LAYOUT_MANIFEST, &has_manifest, error) != MINIKV_OK ||
        file_exists(folder, LAYOUT_UNFINISHED, &offline->is_unfinished, error) != MINIKV_OK ||
        find_highest(folder, &highest, error) != MINIKV_OK) {
        return error_wrap(error, "%s", offline->options.path);
    }
    offline->has_store =
        has_manifest || highest.segment != 0 || (highest.snapshot != 0 && !offline->is_unfinished);
    return MINIKV_OK;
}

static enum minikv_status take_lock(struct offline *offline, struct error *error)
{
    const char *path = offline->options.path;
    const enum minikv_status status =
        layout_lock(&offline->medium.directory, offline->options.read_only, &offline->lock, error);
    if (status == MINIKV_LOCKED) {
        return error_set(error, status, "%s is in use: stop the MiniKV that has it open", path);
    }
    return status == MINIKV_OK ? MINIKV_OK : error_wrap(error, "%s", path);
}

enum minikv_status offline_open(struct offline *offline, const struct store_options *options,
                                struct error *error)
{
    const struct folder_options *folder = &options->folder;
    const struct clock *clock = options->clock != NULL ? options->clock : clock_system();
    *offline = (struct offline){.options = *folder, .medium.compress = folder->compress};
    if (image_create(&offline->image, &options->hooks, clock->wall_ms(clock), error) != MINIKV_OK) {
        return error->status;
    }
    if (folder->encryption_key_file != NULL) {
        offline->medium.key = &offline->key;
        if (cipher_key_load(folder->filesystem, folder->encryption_key_file, &offline->key,
                            error) != MINIKV_OK) {
            return error->status;
        }
    }
    if (folder->path == NULL) {
        return MINIKV_OK;
    }
    const struct file here = file_working_directory(folder->filesystem);
    if (file_open(&here, folder->path, OPEN_DIRECTORY, &offline->medium.directory, error) !=
        MINIKV_OK) {
        return file_was_missing(error) ? MINIKV_OK : error->status;
    }
    if (look_for_store(offline, error) != MINIKV_OK) {
        return error->status;
    }
    return offline->has_store ? take_lock(offline, error) : MINIKV_OK;
}

void offline_close(struct offline *offline)
{
    image_destroy(&offline->image);
    file_close(&offline->lock);
    file_close(&offline->medium.directory);
    cipher_key_wipe(&offline->key);
}

enum minikv_status offline_recover(struct offline *offline, struct error *error)
{
    if (!offline->has_store) {
        return MINIKV_OK;
    }
    struct recovery *recovery = &offline->recovery;
    *recovery = (struct recovery){.medium = &offline->medium, .logger = &offline->options.logger};
    const enum minikv_status status = recovery_read(recovery, &offline->image.replay, error);
    if (status == MINIKV_CORRUPT) {
        return error_set(error, status, "%s; run minikv-tool check %s", error->message,
                         offline->options.path);
    }
    if (status != MINIKV_OK) {
        return error_wrap(error, "%s", offline->options.path);
    }
    offline->is_recovered = true;
    image_reach_time(&offline->image, recovery->manifest.time_ms);
    image_reach_time(&offline->image, recovery->tail.time_ms);
    return MINIKV_OK;
}

enum minikv_status offline_mend(struct offline *offline, struct error *error)
{
    if (!offline->is_recovered) {
        return MINIKV_OK;
    }
    offline->is_recovered = false;
    return recovery_mend(&offline->recovery, offline->image.now_ms, error);
}

/* Makes and locks a folder that had no store, and marks it. */
static enum minikv_status claim(struct offline *offline, struct error *error)
{
    const char *path = offline->options.path;
    const struct file here = file_working_directory(offline->options.filesystem);
    struct file *folder = &offline->medium.directory;
    file_close(folder);
    if (directory_make(&here, path, error) != MINIKV_OK ||
        directory_sync_parents(&here, path, error) != MINIKV_OK ||
        file_open(&here, path, OPEN_DIRECTORY, folder, error) != MINIKV_OK ||
        take_lock(offline, error) != MINIKV_OK || look_for_store(offline, error) != MINIKV_OK) {
        return error->status;
    }
    if (offline->has_store) {
        return error_set(error, MINIKV_EXISTS, "a store has been made in %s meanwhile", path);
    }
    struct file marker;
    if (file_open(folder, LAYOUT_UNFINISHED, OPEN_CREATE, &marker, error) != MINIKV_OK) {
        return error->status;
    }
    file_close(&marker);
    return directory_sync(folder, ".", error);
}

static enum minikv_status prepare(struct offline *offline, struct error *error)
{
    struct medium *medium = &offline->medium;
    if ((offline->has_store ? offline_mend(offline, error) : claim(offline, error)) != MINIKV_OK) {
        return error->status;
    }
    if (medium->store_id == 0) {
        if (file_random(&medium->directory, (uint8_t *)&medium->store_id, sizeof medium->store_id,
                        error) != MINIKV_OK) {
            return error->status;
        }
        medium->store_id |= 1; /* 0 stands for any store */
    }
    layout_remove_temporaries(&medium->directory);
    if (directory_make(&medium->directory, LAYOUT_SEGMENTS, error) != MINIKV_OK ||
        directory_make(&medium->directory, LAYOUT_SNAPSHOTS, error) != MINIKV_OK) {
        return error->status;
    }
    return directory_sync(&medium->directory, ".", error);
}

/* A number that the old manifest names is in use even if its file is missing. */
static enum minikv_status plan_manifest(const struct offline *offline, struct manifest *manifest,
                                        struct error *error)
{
    struct medium any_store = offline->medium;
    any_store.store_id = 0;
    struct manifest old;
    if (manifest_read(&any_store, &old, error) != MINIKV_OK) {
        if (error->status == MINIKV_IO || error->status == MINIKV_NO_MEMORY) {
            return error->status;
        }
        old = (struct manifest){0};
    }
    struct highest used = {0};
    if (find_highest(&offline->medium.directory, &used, error) != MINIKV_OK) {
        return error->status;
    }
    used.segment = old.last_segment > used.segment ? old.last_segment : used.segment;
    used.snapshot = old.current.snapshot > used.snapshot ? old.current.snapshot : used.snapshot;
    if (used.segment >= FILE_NUMBER_LIMIT || used.snapshot >= FILE_NUMBER_LIMIT) {
        const struct file_name name = used.segment >= FILE_NUMBER_LIMIT
                                          ? layout_name(LAYOUT_SEGMENT, used.segment)
                                          : layout_name(LAYOUT_SNAPSHOT, used.snapshot);
        return error_set(error, MINIKV_OVERFLOW, "the number of %s is too large; move it away",
                         name.text);
    }
    *manifest = (struct manifest){.spare = {used.snapshot + 1, used.segment + 1},
                                  .current = {used.snapshot + 2, used.segment + 1},
                                  .last_segment = used.segment};
    return MINIKV_OK;
}

static enum minikv_status write_snapshot(struct offline *offline, struct generation generation,
                                         uint64_t *keys, struct error *error)
{
    const struct file_name name = layout_name(LAYOUT_SNAPSHOT, generation.snapshot);
    struct snapshot_builder builder;
    const bool written = snapshot_start(&offline->medium, name.text, generation.snapshot,
                                        offline->image.now_ms, &builder, error) == MINIKV_OK &&
                         snapshot_link(&builder, generation.first_segment, error) == MINIKV_OK &&
                         image_write(&offline->image, &builder, error) == MINIKV_OK &&
                         snapshot_finish(&builder, error) == MINIKV_OK;
    *keys = builder.file.header.keys;
    snapshot_close(&builder);
    return written ? MINIKV_OK : error->status;
}

static enum minikv_status write_snapshots(struct offline *offline, const struct manifest *manifest,
                                          uint64_t *keys, struct error *error)
{
    if (write_snapshot(offline, manifest->spare, keys, error) == MINIKV_OK &&
        write_snapshot(offline, manifest->current, keys, error) == MINIKV_OK) {
        return MINIKV_OK;
    }
    /* The likely cause is a full disk. */
    for (uint64_t number = manifest->spare.snapshot; number <= manifest->current.snapshot;
         number++) {
        const struct file_name name = layout_name(LAYOUT_SNAPSHOT, number);
        directory_try_remove(&offline->medium.directory, name.text);
    }
    return error->status;
}

enum minikv_status offline_commit(struct offline *offline, uint64_t *keys, struct error *error)
{
    assert(!offline->options.read_only);
    const struct medium *medium = &offline->medium;
    struct manifest manifest = {0};
    if (prepare(offline, error) != MINIKV_OK ||
        plan_manifest(offline, &manifest, error) != MINIKV_OK ||
        write_snapshots(offline, &manifest, keys, error) != MINIKV_OK ||
        manifest_write(medium, &manifest, offline->image.now_ms, error) != MINIKV_OK) {
        return error->status;
    }
    offline->has_store = true;
    directory_try_remove(&medium->directory, LAYOUT_UNFINISHED);
    manifest_sweep(medium, &manifest);
    /* What was deleted must stay so: it may be under a key that is being retired. */
    if (directory_sync(&medium->directory, LAYOUT_SEGMENTS, error) != MINIKV_OK ||
        directory_sync(&medium->directory, LAYOUT_SNAPSHOTS, error) != MINIKV_OK) {
        return error->status;
    }
    return directory_sync(&medium->directory, ".", error);
}
