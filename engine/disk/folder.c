#include "engine/disk/folder.h"

#include <assert.h>
#include <pthread.h>
#include <stdlib.h>

#include "engine/disk/frame.h"
#include "engine/disk/layout.h"
#include "engine/disk/recovery.h"
#include "engine/disk/snapshot.h"
#include "engine/disk/wal_writer.h"

static_assert((int)FOLDER_GROUP_HEADROOM == (int)FRAME_HEADROOM, "a group becomes a frame");
static_assert(FOLDER_GROUP_SIZE_LIMIT == FRAME_BODY_LIMIT, "a group becomes a frame");
static_assert(FOLDER_NAME_SIZE == sizeof(struct file_name), "names are copied whole");

struct folder {
    struct medium medium;
    struct cipher_key key;
    struct file lock_file;
    struct logger logger;
    bool read_only;
    struct wal *wal; /* NULL unless it is logged and may be written */

    /* The snapshot helper's. A manifest whose writing failed may be on disk all the same, so the
     * files that it names are neither deleted nor written over until another has taken its place.
     */
    struct manifest manifest;
    uint64_t last_snapshot;

    pthread_mutex_t lock;      /* for the rest */
    struct folder_stats stats; /* as they were when the log had grown by `bytes_counted` */
    uint64_t bytes_counted;
};

struct snapshot_writer {
    struct folder *folder;
    struct generation generation; /* that it starts; all zeros for a backup */
    struct snapshot_builder builder;
};

static void folder_free(struct folder *folder)
{
    wal_free(folder->wal);
    file_close(&folder->lock_file);
    file_close(&folder->medium.directory);
    cipher_key_wipe(&folder->key);
    pthread_mutex_destroy(&folder->lock);
    free(folder);
}

static enum minikv_status enter(struct folder *folder, const struct folder_options *options,
                                struct error *error)
{
    if (options->encryption_key_file != NULL) {
        if (cipher_key_load(options->filesystem, options->encryption_key_file, &folder->key,
                            error) != MINIKV_OK) {
            return error->status;
        }
        folder->medium.key = &folder->key;
    }
    const struct file here = file_working_directory(options->filesystem);
    struct file *directory = &folder->medium.directory;
    if ((!options->read_only && directory_make(&here, options->path, error) != MINIKV_OK) ||
        file_open(&here, options->path, OPEN_DIRECTORY, directory, error) != MINIKV_OK) {
        return error->status;
    }
    const enum minikv_status status =
        layout_lock(directory, options->read_only, &folder->lock_file, error);
    if (status == MINIKV_LOCKED) {
        return error_set(error, MINIKV_LOCKED,
                         "%s is locked: another MiniKV is using it; stop that one, or choose "
                         "another folder",
                         options->path);
    }
    return status == MINIKV_OK ? MINIKV_OK : error_wrap(error, "%s", options->path);
}

static enum minikv_status replace_manifest(struct folder *folder, const struct manifest *manifest,
                                           int64_t now_ms, struct error *error)
{
    const enum minikv_status status = manifest_write(&folder->medium, manifest, now_ms, error);
    if (status == MINIKV_OK) {
        folder->manifest = *manifest;
    }
    return status;
}

/* Needs the lock once the folder is open. */
static void count_files(struct folder *folder)
{
    const struct manifest *manifest = &folder->manifest;
    folder->stats.wal_segments = manifest->last_segment + 1 - manifest_first_kept(manifest);
    folder->stats.snapshot_count =
        (manifest->current.snapshot != 0 ? 1U : 0U) + (manifest->spare.snapshot != 0 ? 1U : 0U);
}

static enum minikv_status add_segment(struct folder *folder, int64_t now_ms, struct error *error)
{
    struct manifest next = folder->manifest;
    next.last_segment++;
    if (wal_create_segment(&folder->medium, next.last_segment, now_ms, error) != MINIKV_OK ||
        replace_manifest(folder, &next, now_ms, error) != MINIKV_OK) {
        return error->status;
    }
    pthread_mutex_lock(&folder->lock);
    count_files(folder);
    pthread_mutex_unlock(&folder->lock);
    return MINIKV_OK;
}

static enum minikv_status start_log(struct folder *folder, struct wal_tail *tail,
                                    uint64_t preallocate_bytes, int64_t now_ms, struct error *error)
{
    if (tail->end.segment == 0) {
        if (add_segment(folder, now_ms, error) != MINIKV_OK) {
            return error->status;
        }
        tail->end = (struct log_position){folder->manifest.last_segment, DATA_FILE_HEADER_SIZE};
        tail->bytes = DATA_FILE_HEADER_SIZE;
    }
    return wal_open(&folder->medium, tail->end, tail->previous_end, preallocate_bytes, &folder->wal,
                    error);
}

static void take_stock(struct folder *folder, const struct recovery *recovery)
{
    const struct file *directory = &folder->medium.directory;
    const struct manifest *manifest = &folder->manifest;
    const struct wal_tail *tail = &recovery->tail;
    const bool fell_back = recovery->bad_snapshot != 0;
    folder->stats = (struct folder_stats){
        .wal_bytes = tail->bytes + layout_log_size(directory, manifest_first_kept(manifest),
                                                   manifest->current.first_segment - 1),
        .wal_bytes_since_snapshot = tail->bytes,
        .snapshot_bytes = layout_size(directory, LAYOUT_SNAPSHOT, manifest->current.snapshot),
        .snapshot_time_ms = recovery->snapshot_time_ms,
        .checksum_failures = (fell_back ? 1U : 0U) + (tail->ending != WAL_WHOLE ? 1U : 0U),
        .recovered_time_ms = tail->time_ms != 0 ? tail->time_ms : manifest->time_ms,
        .needs_snapshot = fell_back,
    };
    count_files(folder);
}

static enum minikv_status recover(struct folder *folder, const struct folder_options *options,
                                  const struct replay *replay, int64_t now_ms, struct error *error)
{
    struct recovery recovery = {.medium = &folder->medium,
                                .logger = &folder->logger,
                                .truncate_damage = options->truncate_damage};
    enum minikv_status status = recovery_read(&recovery, replay, error);
    if (status == MINIKV_OK && recovery.is_new) {
        const struct file here = file_working_directory(options->filesystem);
        status = options->read_only ? error_set(error, MINIKV_NOT_FOUND, "there is no store here")
                                    : directory_sync_parents(&here, options->path, error);
    }
    if (status == MINIKV_OK && !options->read_only) {
        status = recovery_mend(&recovery, now_ms, error);
    }
    folder->manifest = recovery.manifest;
    folder->last_snapshot =
        recovery.bad_snapshot != 0 ? recovery.bad_snapshot : recovery.manifest.current.snapshot;
    if (status == MINIKV_OK && !options->read_only && options->logged) {
        status = start_log(folder, &recovery.tail, options->preallocate_bytes, now_ms, error);
    }
    if (status == MINIKV_OK) {
        take_stock(folder, &recovery);
    }
    return status;
}

/* Tells the operator which folder it is about, and for damage, the way out. */
static enum minikv_status explain(const struct error *cause, const char *path, struct error *error)
{
    *error = *cause;
    if (cause->status != MINIKV_CORRUPT) {
        return error_wrap(error, "%s", path);
    }
    struct error advised;
    (void)error_set(&advised, MINIKV_CORRUPT, "%s; run minikv-tool check %s", cause->message, path);
    memcpy(error->message, advised.message, sizeof error->message);
    return MINIKV_CORRUPT;
}

enum minikv_status folder_open(const struct folder_options *options, const struct replay *replay,
                               int64_t now_ms, struct folder **folder, struct error *error)
{
    *folder = NULL;
    struct folder *opened = malloc(sizeof *opened);
    if (opened == NULL) {
        return error_no_memory(error);
    }
    *opened = (struct folder){.medium.compress = options->compress,
                              .logger = options->logger,
                              .read_only = options->read_only,
                              .lock = PTHREAD_MUTEX_INITIALIZER};
    enum minikv_status status = enter(opened, options, error);
    struct error trouble; /* recovery may meet some, and get past it */
    if (status == MINIKV_OK && recover(opened, options, replay, now_ms, &trouble) != MINIKV_OK) {
        status = explain(&trouble, options->path, error);
    }
    if (status != MINIKV_OK) {
        folder_free(opened);
        return status;
    }
    *folder = opened;
    return MINIKV_OK;
}

enum minikv_status folder_close(struct folder *folder, int64_t now_ms, struct error *error)
{
    enum minikv_status status = MINIKV_OK;
    if (folder->wal != NULL) {
        status = wal_finish(folder->wal, now_ms, error);
        folder->manifest.durable = wal_state(folder->wal).durable;
    }
    /* The manifest notes how long the log is, so that a shorter one will not pass for a torn one.
     * The data is safe without that note. */
    struct error trouble;
    if (status == MINIKV_OK && !folder->read_only &&
        manifest_write(&folder->medium, &folder->manifest, now_ms, &trouble) != MINIKV_OK) {
        logger_say(&folder->logger, MINIKV_LOG_WARNING,
                   "all data is on disk, but the clean shutdown is not recorded: %s",
                   trouble.message);
    }
    folder_free(folder);
    return status;
}

/* Needs the lock. */
static struct folder_stats stats_at(const struct folder *folder, uint64_t log_bytes)
{
    struct folder_stats stats = folder->stats;
    stats.wal_bytes += log_bytes - folder->bytes_counted;
    stats.wal_bytes_since_snapshot += log_bytes - folder->bytes_counted;
    return stats;
}

static struct wal_state log_state(const struct folder *folder)
{
    return folder->wal != NULL ? wal_state(folder->wal) : (struct wal_state){0};
}

void folder_stats(struct folder *folder, struct folder_stats *stats)
{
    pthread_mutex_lock(&folder->lock);
    const struct wal_state log = log_state(folder);
    *stats = stats_at(folder, log.bytes);
    stats->sync_failed = log.failed;
    pthread_mutex_unlock(&folder->lock);
}

static enum minikv_status refuse_read_only(struct error *error)
{
    return error_set(error, MINIKV_READ_ONLY, "the store is open for reading only");
}

enum minikv_status folder_append(struct folder *folder, struct buffer *group, int64_t now_ms,
                                 bool sync, struct error *error)
{
    if (folder->wal == NULL) {
        return folder->read_only ? refuse_read_only(error) : MINIKV_OK;
    }
    return wal_append(folder->wal, group, now_ms, sync, error);
}

enum minikv_status folder_sync(struct folder *folder, struct error *error)
{
    return folder->wal != NULL ? wal_sync(folder->wal, error) : MINIKV_OK;
}

enum minikv_status folder_prepare_segment(struct folder *folder, int64_t now_ms,
                                          struct error *error)
{
    if (folder->wal == NULL) {
        return MINIKV_OK;
    }
    if (wal_sync(folder->wal, error) != MINIKV_OK) {
        return error->status;
    }
    const bool listed = folder->manifest.last_segment > wal_state(folder->wal).active_segment;
    if (!listed && add_segment(folder, now_ms, error) != MINIKV_OK) {
        return error->status;
    }
    return wal_prepare(folder->wal, error);
}

enum minikv_status folder_switch_segment(struct folder *folder, int64_t now_ms, struct error *error)
{
    return folder->wal != NULL ? wal_switch(folder->wal, now_ms, error) : MINIKV_OK;
}

static enum minikv_status name_backup(const struct folder *folder, int64_t now_ms,
                                      struct file_name *name, struct error *error)
{
    const struct file *directory = &folder->medium.directory;
    if (directory_make(directory, LAYOUT_BACKUPS, error) != MINIKV_OK ||
        directory_sync(directory, ".", error) != MINIKV_OK) {
        return error->status;
    }
    for (bool taken = true; taken; now_ms++) {
        *name = layout_backup_name(now_ms);
        if (file_exists(directory, name->text, &taken, error) != MINIKV_OK) {
            return error->status;
        }
    }
    return MINIKV_OK;
}

static enum minikv_status start_backup(struct snapshot_writer *writer, int64_t now_ms,
                                       struct error *error)
{
    struct file_name name;
    if (name_backup(writer->folder, now_ms, &name, error) != MINIKV_OK) {
        return error->status;
    }
    return snapshot_start(&writer->folder->medium, name.text, 0, now_ms, &writer->builder, error);
}

static enum minikv_status start_generation(struct snapshot_writer *writer, int64_t now_ms,
                                           struct error *error)
{
    const struct folder *folder = writer->folder;
    const struct generation next = {.snapshot = folder->last_snapshot + 1,
                                    .first_segment = folder->wal != NULL
                                                         ? wal_state(folder->wal).active_segment
                                                         : folder->manifest.last_segment + 1};
    if (folder->wal != NULL && next.first_segment == folder->manifest.current.first_segment) {
        return error_set(error, MINIKV_INVALID_ARGUMENT, "the log was not switched for a snapshot");
    }
    writer->generation = next;
    const struct file_name name = layout_name(LAYOUT_SNAPSHOT, next.snapshot);
    if (snapshot_start(&folder->medium, name.text, next.snapshot, now_ms, &writer->builder,
                       error) != MINIKV_OK) {
        return error->status;
    }
    return snapshot_link(&writer->builder, next.first_segment, error);
}

enum minikv_status folder_snapshot_begin(struct folder *folder, enum snapshot_purpose purpose,
                                         int64_t now_ms, struct snapshot_writer **writer,
                                         struct error *error)
{
    *writer = NULL;
    if (folder->read_only) {
        return refuse_read_only(error);
    }
    struct snapshot_writer *begun = malloc(sizeof *begun);
    if (begun == NULL) {
        return error_no_memory(error);
    }
    *begun = (struct snapshot_writer){.folder = folder};
    const enum minikv_status status = purpose == SNAPSHOT_BACKUP
                                          ? start_backup(begun, now_ms, error)
                                          : start_generation(begun, now_ms, error);
    if (status != MINIKV_OK) {
        folder_snapshot_abandon(begun);
        return status;
    }
    *writer = begun;
    return MINIKV_OK;
}

enum minikv_status folder_snapshot_add(struct snapshot_writer *writer, const struct record *record,
                                       bool starts_key, struct error *error)
{
    return snapshot_add(&writer->builder, record, starts_key, error);
}

bool folder_snapshot_is_full(const struct snapshot_writer *writer)
{
    return snapshot_is_full(&writer->builder);
}

enum minikv_status folder_snapshot_drain(struct snapshot_writer *writer, struct error *error)
{
    return snapshot_drain(&writer->builder, error);
}

static void count_snapshot(struct folder *folder, const struct snapshot_builder *builder,
                           const struct wal_state *log)
{
    pthread_mutex_lock(&folder->lock);
    const struct folder_stats before = stats_at(folder, log->bytes_before_active);
    folder->bytes_counted = log->bytes_before_active;
    folder->stats.wal_bytes = folder->wal != NULL ? before.wal_bytes_since_snapshot : 0;
    folder->stats.wal_bytes_since_snapshot = 0;
    folder->stats.snapshot_bytes = builder->size;
    folder->stats.snapshot_time_ms = builder->file.header.time_ms;
    folder->stats.needs_snapshot = false;
    count_files(folder);
    pthread_mutex_unlock(&folder->lock);
}

static enum minikv_status make_current(struct snapshot_writer *writer, struct error *error)
{
    struct folder *folder = writer->folder;
    struct snapshot_builder *builder = &writer->builder;
    /* The log is synced first, because the spare is of no use without all of it. */
    if (folder_sync(folder, error) != MINIKV_OK || snapshot_finish(builder, error) != MINIKV_OK) {
        return error->status;
    }
    const struct wal_state log = log_state(folder);
    struct manifest next = folder->manifest;
    next.spare = next.current;
    next.current = writer->generation;
    next.durable = log.durable;
    if (folder->wal == NULL) {
        next.spare.first_segment = 0;
    }
    folder->last_snapshot = next.current.snapshot;
    if (replace_manifest(folder, &next, builder->file.header.time_ms, error) != MINIKV_OK) {
        return error->status;
    }
    manifest_sweep(&folder->medium, &next);
    count_snapshot(folder, builder, &log);
    return MINIKV_OK;
}

enum minikv_status folder_snapshot_commit(struct snapshot_writer *writer,
                                          char name[FOLDER_NAME_SIZE], struct error *error)
{
    const enum minikv_status status = writer->generation.snapshot != 0
                                          ? make_current(writer, error)
                                          : snapshot_finish(&writer->builder, error);
    memcpy(name, writer->builder.name.text, FOLDER_NAME_SIZE);
    folder_snapshot_abandon(writer);
    return status;
}

void folder_snapshot_abandon(struct snapshot_writer *writer)
{
    snapshot_close(&writer->builder);
    free(writer);
}
