#include "engine/disk/recovery.h"

#include <inttypes.h>

#include "engine/disk/frame_reader.h"
#include "engine/disk/layout.h"
#include "engine/disk/snapshot.h"

enum {
    COPY_SIZE = 64 * 1024
};

static bool has_log(const struct manifest *manifest)
{
    return manifest->current.first_segment <= manifest->last_segment;
}

/* A segment is listed before it is used. So one that is in use and not listed means that the
 * manifest is an old copy, and going by it would delete data. The newest may still be empty. */
static enum minikv_status check_unlisted(const struct recovery *recovery, uint64_t highest,
                                         struct error *error)
{
    for (uint64_t number = highest;
         number > recovery->manifest.last_segment && highest - number < 2; number--) {
        if (layout_size(&recovery->medium->directory, LAYOUT_SEGMENT, number) >
            DATA_FILE_HEADER_SIZE) {
            const struct file_name name = layout_name(LAYOUT_SEGMENT, number);
            return error_corrupt(error, LAYOUT_MANIFEST, 0, "does not list %s, which holds records",
                                 name.text);
        }
    }
    return MINIKV_OK;
}

/* A store gets its manifest before any other data file, so a crash never leaves those alone. */
static enum minikv_status find_manifest(struct recovery *recovery, struct error *error)
{
    const struct file *folder = &recovery->medium->directory;
    uint64_t segment = 0;
    uint64_t snapshot = 0;
    if (layout_highest(folder, LAYOUT_SEGMENT, &segment, error) != MINIKV_OK ||
        layout_highest(folder, LAYOUT_SNAPSHOT, &snapshot, error) != MINIKV_OK) {
        return error->status;
    }
    bool exists = true;
    if (segment == 0 && snapshot == 0 &&
        file_exists(folder, LAYOUT_MANIFEST, &exists, error) != MINIKV_OK) {
        return error->status;
    }
    bool unfinished = false;
    if (!exists && file_exists(folder, LAYOUT_UNFINISHED, &unfinished, error) != MINIKV_OK) {
        return error->status;
    }
    if (unfinished) {
        return error_corrupt(error, LAYOUT_UNFINISHED, 0,
                             "a load, restore or import was interrupted, and must be run again");
    }
    if (!exists) {
        recovery->is_new = true;
        recovery->manifest.current.first_segment = 1;
        return MINIKV_OK;
    }
    if (manifest_read(recovery->medium, &recovery->manifest, error) != MINIKV_OK) {
        return error->status;
    }
    recovery->medium->store_id = recovery->manifest.store_id;
    return check_unlisted(recovery, segment, error);
}

static uint64_t bytes_to_read(const struct recovery *recovery)
{
    const struct file *folder = &recovery->medium->directory;
    const struct manifest *manifest = &recovery->manifest;
    return layout_size(folder, LAYOUT_SNAPSHOT, manifest->current.snapshot) +
           layout_log_size(folder, manifest->current.first_segment, manifest->last_segment);
}

static enum minikv_status read_snapshot(struct recovery *recovery, const struct replay *replay,
                                        struct delivery *delivery, struct error *error)
{
    *delivery = (struct delivery){.replay = replay, .bytes_total = bytes_to_read(recovery)};
    const uint64_t number = recovery->manifest.current.snapshot;
    const struct file_name name = layout_name(LAYOUT_SNAPSHOT, number);
    struct data_file_header header = {0};
    const enum minikv_status status =
        number == 0 ? MINIKV_OK
                    : snapshot_read(recovery->medium, name.text, number, delivery, &header, error);
    recovery->snapshot_time_ms = header.time_ms;
    return status;
}

static enum minikv_status read_log(struct recovery *recovery, struct delivery *delivery,
                                   struct error *error)
{
    const struct manifest *manifest = &recovery->manifest;
    if (!has_log(manifest)) {
        return MINIKV_OK;
    }
    const struct wal_extent extent = {manifest->current.first_segment, manifest->last_segment,
                                      manifest->durable};
    struct wal_tail *tail = &recovery->tail;
    const enum minikv_status status = wal_read(recovery->medium, extent, delivery, tail, error);
    if (status != MINIKV_OK || tail->ending == WAL_WHOLE) {
        return status;
    }
    if (tail->ending == WAL_DAMAGED && !recovery->truncate_damage) {
        *error = tail->damage;
        return error->status;
    }
    logger_say(recovery->logger, MINIKV_LOG_WARNING, "%s; %s", tail->damage.message,
               tail->ending == WAL_TORN
                   ? "this is a torn tail, as a crash leaves, and the log ends there"
                   : "truncating as configured: every write from there on is lost");
    return MINIKV_OK;
}

/* Starts again from the spare generation. `error` comes in with what is wrong with the snapshot. */
static enum minikv_status fall_back(struct recovery *recovery, const struct replay *replay,
                                    struct delivery *delivery, struct error *error)
{
    const struct error cause = *error;
    struct manifest *manifest = &recovery->manifest;
    recovery->bad_snapshot = manifest->current.snapshot;
    manifest->current = manifest->spare;
    manifest->spare = (struct generation){0};
    enum minikv_status status = replay->reset(replay->context, error);
    if (status == MINIKV_OK) {
        status = read_snapshot(recovery, replay, delivery, error);
    }
    if (status == MINIKV_OK) {
        status = read_log(recovery, delivery, error);
    }
    if (status != MINIKV_OK) {
        return error_wrap(error, "%s, and falling back on older files failed", cause.message);
    }
    logger_say(recovery->logger, MINIKV_LOG_WARNING,
               "%s; the data was rebuilt from the files that it had superseded", cause.message);
    return MINIKV_OK;
}

enum minikv_status recovery_read(struct recovery *recovery, const struct replay *replay,
                                 struct error *error)
{
    if (find_manifest(recovery, error) != MINIKV_OK) {
        return error->status;
    }
    struct delivery delivery;
    const enum minikv_status status = read_snapshot(recovery, replay, &delivery, error);
    if (status == MINIKV_CORRUPT && recovery->manifest.spare.first_segment != 0) {
        return fall_back(recovery, replay, &delivery, error);
    }
    return status != MINIKV_OK ? status : read_log(recovery, &delivery, error);
}

static enum minikv_status copy_out(struct frame_reader *reader, uint64_t from, uint64_t to,
                                   const char *name, struct error *error)
{
    const struct file *folder = &reader->file.medium->directory;
    struct file copy = {0};
    enum minikv_status status = directory_make(folder, LAYOUT_DAMAGED, error);
    if (status == MINIKV_OK) {
        status = file_create_temporary(folder, name, &copy, error);
    }
    for (uint64_t at = from; at < to && status == MINIKV_OK; at += COPY_SIZE) {
        const size_t size = to - at < COPY_SIZE ? to - at : COPY_SIZE;
        uint8_t *data = NULL;
        status = frame_reader_load(reader, at, size, &data, error);
        if (status == MINIKV_OK) {
            status = file_write(&copy, at - from, bytes_of(data, size), error);
        }
    }
    if (status == MINIKV_OK) {
        status = file_publish(folder, &copy, name, error);
    }
    file_discard(folder, &copy);
    return status != MINIKV_OK ? status : directory_sync(folder, ".", error);
}

/* Copies what follows `cut` in its segment, unless that is only zeros. */
static enum minikv_status keep_aside(const struct recovery *recovery, struct log_position cut,
                                     int64_t now_ms, struct error *error)
{
    const struct file_name name = layout_name(LAYOUT_SEGMENT, cut.segment);
    const struct file_name aside = layout_damaged_name(name.text, cut.offset, now_ms);
    struct frame_reader reader;
    uint64_t end = cut.offset;
    enum minikv_status status = frame_reader_open(recovery->medium, name.text, DATA_FILE_SEGMENT,
                                                  cut.segment, &reader, error);
    if (status == MINIKV_OK) {
        status = frame_reader_written_end(&reader, cut.offset, reader.file.size, &end, error);
    }
    if (status == MINIKV_OK && end > cut.offset) {
        status = copy_out(&reader, cut.offset, reader.file.size, aside.text, error);
    }
    frame_reader_close(&reader);
    if (status == MINIKV_OK && end > cut.offset) {
        logger_say(recovery->logger, MINIKV_LOG_WARNING,
                   "%s: the bytes from offset %" PRIu64 " on are kept in %s", name.text, cut.offset,
                   aside.text);
    } else if (status != MINIKV_OK && recovery->tail.ending == WAL_TORN) {
        /* A full disk must not keep a store down for the sake of bytes that nobody was promised. */
        logger_say(recovery->logger, MINIKV_LOG_WARNING, "the torn tail is not kept: %s",
                   error->message);
        return MINIKV_OK;
    }
    return status;
}

/* The sync is needed even where nothing is cut: a killed process leaves frames in the page cache,
 * and the frames to come will say that those are on disk. */
static enum minikv_status end_segment(const struct recovery *recovery, struct log_position end,
                                      struct error *error)
{
    const struct file_name name = layout_name(LAYOUT_SEGMENT, end.segment);
    struct file file;
    enum minikv_status status =
        file_open(&recovery->medium->directory, name.text, OPEN_UPDATE, &file, error);
    if (status == MINIKV_OK) {
        status = file_truncate(&file, end.offset, error);
    }
    if (status == MINIKV_OK) {
        status = file_sync(&file, error);
    }
    file_close(&file);
    return status;
}

/* Cuts from the far end, so that at every step the log is one that reads as before. */
static enum minikv_status mend_log(struct recovery *recovery, int64_t now_ms, struct error *error)
{
    /* A listed segment is made again if its listing seemed to fail, so its name may be new. */
    if (directory_sync(&recovery->medium->directory, LAYOUT_SEGMENTS, error) != MINIKV_OK) {
        return error->status;
    }
    struct wal_tail *tail = &recovery->tail;
    const uint64_t last = recovery->manifest.last_segment;
    const struct log_position previous = {tail->end.segment - 1, tail->previous_end};
    if (previous.offset != 0 && end_segment(recovery, previous, error) != MINIKV_OK) {
        return error->status;
    }
    for (uint64_t number = last; number >= tail->end.segment; number--) {
        const struct log_position cut = {
            number, number == tail->end.segment ? tail->end.offset : DATA_FILE_HEADER_SIZE};
        if ((tail->ending != WAL_WHOLE && keep_aside(recovery, cut, now_ms, error) != MINIKV_OK) ||
            end_segment(recovery, cut, error) != MINIKV_OK) {
            return error->status;
        }
    }
    while (tail->end.segment < last) {
        tail->previous_end = tail->end.offset;
        tail->end = (struct log_position){tail->end.segment + 1, DATA_FILE_HEADER_SIZE};
        tail->bytes += DATA_FILE_HEADER_SIZE;
    }
    recovery->manifest.durable = tail->end;
    return MINIKV_OK;
}

static void move_bad_snapshot_aside(const struct recovery *recovery, int64_t now_ms)
{
    const struct file *folder = &recovery->medium->directory;
    const struct file_name name = layout_name(LAYOUT_SNAPSHOT, recovery->bad_snapshot);
    const struct file_name aside = layout_damaged_name(name.text, 0, now_ms);
    struct error ignored;
    if (directory_make(folder, LAYOUT_DAMAGED, &ignored) == MINIKV_OK &&
        directory_rename(folder, name.text, aside.text, &ignored) == MINIKV_OK) {
        logger_say(recovery->logger, MINIKV_LOG_WARNING, "%s is kept as %s", name.text, aside.text);
    }
}

static enum minikv_status mend_manifest(struct recovery *recovery, int64_t now_ms,
                                        struct error *error)
{
    struct medium *medium = recovery->medium;
    struct manifest *manifest = &recovery->manifest;
    if (recovery->is_new) {
        uint8_t random[sizeof medium->store_id];
        if (file_random(&medium->directory, random, sizeof random, error) != MINIKV_OK) {
            return error->status;
        }
        memcpy(&medium->store_id, random, sizeof random);
        medium->store_id |= 1; /* 0 stands for any store */
    }
    const bool overstates = recovery->tail.ending == WAL_DAMAGED &&
                            log_position_precedes(recovery->tail.end, manifest->durable);
    if (overstates) {
        manifest->durable = recovery->tail.end;
    }
    if (recovery->is_new || overstates || recovery->bad_snapshot != 0) {
        return manifest_write(medium, manifest, now_ms, error);
    }
    /* A killed process may have renamed this manifest and not synced the directory. */
    return directory_sync(&medium->directory, ".", error);
}

enum minikv_status recovery_mend(struct recovery *recovery, int64_t now_ms, struct error *error)
{
    const struct file *folder = &recovery->medium->directory;
    layout_remove_temporaries(folder); /* first, in case the disk is full of them */
    if (directory_make(folder, LAYOUT_SEGMENTS, error) != MINIKV_OK ||
        directory_make(folder, LAYOUT_SNAPSHOTS, error) != MINIKV_OK ||
        mend_manifest(recovery, now_ms, error) != MINIKV_OK) {
        return error->status;
    }
    if (recovery->bad_snapshot != 0) {
        move_bad_snapshot_aside(recovery, now_ms);
    }
    manifest_sweep(recovery->medium, &recovery->manifest);
    return has_log(&recovery->manifest) ? mend_log(recovery, now_ms, error) : MINIKV_OK;
}
