#include "engine/disk/wal_writer.h"

#include <pthread.h>
#include <stdlib.h>

#include "engine/base/counter.h"
#include "engine/base/little_endian.h"
#include "engine/disk/frame.h"
#include "engine/disk/layout.h"

enum {
    /* A sync is several times cheaper when it changes no metadata, which takes blocks that have
     * been written before. Writing everything twice pays only for small groups. */
    ZEROS_AHEAD = 256 * 1024,
    LARGEST_ZEROED_GROUP = 32 * 1024,
};

struct segment {
    struct data_file file;
    uint64_t previous_end;
    _Atomic uint64_t end;    /* of the frames that have been accepted */
    _Atomic uint64_t synced; /* 0 until this segment and all before it have been synced once */
    uint64_t zeroed;         /* the writer's: how far it has tried to fill the file */
    uint64_t reserved;       /* likewise, to set blocks aside */
};

struct wal {
    const struct medium *medium;
    uint64_t preallocate_bytes;
    struct counter bytes;

    /* Held across a sync. The kernel reports a lost page to one caller only, so a second sync that
     * ran beside the first could succeed without having written anything. */
    pthread_mutex_t sync_lock;
    struct error failure; /* set once, under sync_lock, before `failed` */
    _Atomic bool failed;

    pthread_mutex_t lock;   /* for the rest; never held across I/O */
    struct segment *active; /* only the writer changes it, and so reads it without the lock */
    struct segment *retired;
    struct segment *prepared;
    struct log_position durable;
    uint64_t bytes_before_active;
};

enum minikv_status wal_create_segment(const struct medium *medium, uint64_t number, int64_t now_ms,
                                      struct error *error)
{
    const struct file_name name = layout_name(LAYOUT_SEGMENT, number);
    struct data_file file;
    enum minikv_status status =
        data_file_create(medium, name.text, DATA_FILE_SEGMENT, number, now_ms, &file, error);
    if (status == MINIKV_OK) {
        status = data_file_publish(&file, name.text, error);
    }
    data_file_close(&file);
    return status;
}

static struct segment *segment_open(const struct medium *medium, struct log_position end,
                                    struct error *error)
{
    struct segment *segment = calloc(1, sizeof *segment);
    if (segment == NULL) {
        (void)error_no_memory(error);
        return NULL;
    }
    const struct file_name name = layout_name(LAYOUT_SEGMENT, end.segment);
    if (data_file_open(medium, name.text, DATA_FILE_SEGMENT, end.segment, OPEN_UPDATE,
                       &segment->file, error) != MINIKV_OK) {
        free(segment);
        return NULL;
    }
    segment->end = end.offset;
    return segment;
}

static void segment_close(struct segment *segment)
{
    if (segment != NULL) {
        data_file_close(&segment->file);
        free(segment);
    }
}

/* Gives back the space that was set aside. A segment that keeps it is just as good. */
static void segment_trim(const struct segment *segment)
{
    struct error ignored;
    (void)file_truncate(&segment->file.file, segment->end, &ignored);
}

enum minikv_status wal_open(const struct medium *medium, struct log_position end,
                            uint64_t previous_end, uint64_t preallocate_bytes, struct wal **wal,
                            struct error *error)
{
    struct segment *segment = segment_open(medium, end, error);
    if (segment == NULL) {
        return error->status;
    }
    *wal = malloc(sizeof **wal);
    if (*wal == NULL) {
        segment_close(segment);
        return error_no_memory(error);
    }
    segment->previous_end = previous_end;
    segment->synced = end.offset;
    **wal = (struct wal){
        .medium = medium,
        .preallocate_bytes = preallocate_bytes,
        .sync_lock = PTHREAD_MUTEX_INITIALIZER,
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .active = segment,
        .durable = end,
    };
    return MINIKV_OK;
}

void wal_free(struct wal *wal)
{
    if (wal != NULL) {
        segment_close(wal->active);
        segment_close(wal->retired);
        segment_close(wal->prepared);
        pthread_mutex_destroy(&wal->sync_lock);
        pthread_mutex_destroy(&wal->lock);
        free(wal);
    }
}

static enum minikv_status repeat_failure(const struct wal *wal, struct error *error)
{
    *error = wal->failure;
    return error->status;
}

/* Needs sync_lock. */
static enum minikv_status fail_for_good(struct wal *wal, struct error *error)
{
    if (!wal->failed) {
        wal->failure = *error;
        (void)error_wrap(&wal->failure, "writes are refused until a restart");
        wal->failed = true;
    }
    return repeat_failure(wal, error);
}

/* Needs sync_lock. Afterwards, the segment is on disk as it was up to `end`. */
static enum minikv_status sync_segment(struct wal *wal, struct segment *segment, uint64_t end,
                                       struct error *error)
{
    if (file_sync(&segment->file.file, error) != MINIKV_OK) {
        return fail_for_good(wal, error);
    }
    segment->synced = end;
    pthread_mutex_lock(&wal->lock);
    wal->durable = (struct log_position){segment->file.header.number, end};
    pthread_mutex_unlock(&wal->lock);
    return MINIKV_OK;
}

/* Needs sync_lock, which also keeps `active` from being freed if it is retired meanwhile. */
static enum minikv_status finish_retired(struct wal *wal, struct segment **active,
                                         struct error *error)
{
    pthread_mutex_lock(&wal->lock);
    struct segment *retired = wal->retired;
    *active = wal->active;
    pthread_mutex_unlock(&wal->lock);
    if (wal->failed) {
        return repeat_failure(wal, error);
    }
    if (retired == NULL) {
        return MINIKV_OK;
    }
    segment_trim(retired);
    if (sync_segment(wal, retired, retired->end, error) != MINIKV_OK) {
        return MINIKV_IO;
    }
    pthread_mutex_lock(&wal->lock);
    wal->retired = NULL;
    pthread_mutex_unlock(&wal->lock);
    segment_close(retired);
    return MINIKV_OK;
}

/* `pending_end` is 0, or the end of a frame that the writer will accept only if it is on disk. */
static enum minikv_status sync_log(struct wal *wal, uint64_t pending_end, struct error *error)
{
    pthread_mutex_lock(&wal->sync_lock);
    struct segment *active = NULL;
    enum minikv_status status = finish_retired(wal, &active, error);
    const uint64_t end = pending_end != 0 ? pending_end : active->end;
    if (status == MINIKV_OK && active->synced < end) {
        status = sync_segment(wal, active, end, error);
    }
    pthread_mutex_unlock(&wal->sync_lock);
    return status;
}

enum minikv_status wal_sync(struct wal *wal, struct error *error)
{
    return sync_log(wal, 0, error);
}

/* Takes a refused frame back, on disk too: part of one can pass for the whole if the rest is zeros,
 * and would mix with the next frame in a power cut. If that cannot be done, nothing may follow. */
static void undo(struct wal *wal, const struct frame *frame)
{
    struct segment *segment = wal->active;
    const struct file *file = &segment->file.file;
    struct error error;
    pthread_mutex_lock(&wal->sync_lock);
    (void)finish_retired(wal, &segment, &error); /* this sync may be the last that there is */
    const bool cut = file_truncate(file, frame->offset, &error) == MINIKV_OK;
    if (!cut) {
        struct error ignored;
        (void)file_write_zeros(file, frame->offset, FRAME_HEADER_SIZE, &ignored);
    }
    if (file_sync(file, &error) != MINIKV_OK || !cut) {
        (void)fail_for_good(wal, &error);
    }
    pthread_mutex_unlock(&wal->sync_lock);
    segment->zeroed = 0;
    segment->reserved = 0;
}

/* Readies the file for the frames after this one. They can do without, so failures are ignored. */
static void look_ahead(const struct wal *wal, const struct frame *frame, bool sync)
{
    struct segment *segment = wal->active;
    const struct file *file = &segment->file.file;
    const uint64_t end = frame_end(frame);
    const uint64_t ahead = wal->preallocate_bytes;
    if (sync && end > segment->zeroed && frame->payload_size <= LARGEST_ZEROED_GROUP) {
        struct error ignored;
        segment->zeroed = end + (ahead != 0 && ahead < ZEROS_AHEAD ? ahead : ZEROS_AHEAD);
        (void)file_write_zeros(file, end, segment->zeroed - end, &ignored);
    } else if (!sync && end > segment->reserved && ahead != 0) {
        segment->reserved = end + ahead;
        (void)file->filesystem->reserve(file->filesystem, file->handle, end, ahead);
    }
}

static enum minikv_status put(struct wal *wal, enum frame_kind kind, uint8_t *space, size_t size,
                              int64_t now_ms, bool sync, struct error *error)
{
    if (wal->failed) {
        return repeat_failure(wal, error);
    }
    struct segment *segment = wal->active;
    struct frame frame = {
        .kind = kind, .offset = segment->end, .time_ms = now_ms, .synced = segment->synced};
    enum minikv_status status = frame_write(&segment->file, &frame, space, size, error);
    if (status == MINIKV_OK && kind == FRAME_RECORDS) {
        look_ahead(wal, &frame, sync);
    }
    if (status == MINIKV_OK && sync) {
        status = sync_log(wal, frame_end(&frame), error);
    }
    if (status == MINIKV_IO) {
        undo(wal, &frame);
    }
    if (status == MINIKV_OK) {
        /* Pairs with the load in sync_log, which must come after the write that it covers. */
        atomic_store_explicit(&segment->end, frame_end(&frame), memory_order_release);
        counter_add(&wal->bytes, frame_end(&frame) - frame.offset);
    }
    return status;
}

/* The link to the segment before goes at the start of this one, not at the end of that one, so that
 * a segment that can grow no further can still be left. */
static enum minikv_status start_if_empty(struct wal *wal, int64_t now_ms, struct error *error)
{
    if (wal->active->end != DATA_FILE_HEADER_SIZE) {
        return MINIKV_OK;
    }
    uint8_t space[FRAME_HEADROOM + sizeof(uint64_t)];
    little_endian_put64(space + FRAME_HEADROOM, wal->active->previous_end);
    return put(wal, FRAME_START, space, sizeof space, now_ms, false, error);
}

enum minikv_status wal_append(struct wal *wal, struct buffer *group, int64_t now_ms, bool sync,
                              struct error *error)
{
    if (start_if_empty(wal, now_ms, error) != MINIKV_OK) {
        return error->status;
    }
    return put(wal, FRAME_RECORDS, group->data, group->size, now_ms, sync, error);
}

enum minikv_status wal_finish(struct wal *wal, int64_t now_ms, struct error *error)
{
    /* Sync first, so that the closing frame can vouch for every frame before it. */
    if (wal_sync(wal, error) != MINIKV_OK) {
        return error->status;
    }
    uint8_t space[FRAME_HEADROOM];
    struct error ignored;
    if (start_if_empty(wal, now_ms, &ignored) == MINIKV_OK) {
        (void)put(wal, FRAME_CLOSE, space, sizeof space, now_ms, false, &ignored);
    }
    segment_trim(wal->active);
    return wal_sync(wal, error);
}

enum minikv_status wal_prepare(struct wal *wal, struct error *error)
{
    const struct log_position start = {wal_state(wal).active_segment + 1, DATA_FILE_HEADER_SIZE};
    struct segment *segment = segment_open(wal->medium, start, error);
    if (segment == NULL) {
        return error->status;
    }
    pthread_mutex_lock(&wal->lock);
    struct segment *unused = wal->prepared;
    wal->prepared = segment;
    pthread_mutex_unlock(&wal->lock);
    segment_close(unused);
    return MINIKV_OK;
}

enum minikv_status wal_switch(struct wal *wal, int64_t now_ms, struct error *error)
{
    if (wal->failed) {
        return repeat_failure(wal, error);
    }
    pthread_mutex_lock(&wal->lock);
    const bool ready = wal->prepared != NULL && wal->retired == NULL;
    if (ready) {
        wal->prepared->previous_end = wal->active->end;
        wal->retired = wal->active;
        wal->active = wal->prepared;
        wal->prepared = NULL;
        wal->bytes_before_active = counter_get(&wal->bytes);
        counter_add(&wal->bytes, DATA_FILE_HEADER_SIZE);
    }
    pthread_mutex_unlock(&wal->lock);
    if (!ready) {
        return error_set(error, MINIKV_INVALID_ARGUMENT, "no log segment has been prepared");
    }
    struct error ignored; /* the next append tries again */
    (void)start_if_empty(wal, now_ms, &ignored);
    return MINIKV_OK;
}

struct wal_state wal_state(struct wal *wal)
{
    pthread_mutex_lock(&wal->lock);
    const struct wal_state state = {
        .active_segment = wal->active->file.header.number,
        .durable = wal->durable,
        .bytes = counter_get(&wal->bytes),
        .bytes_before_active = wal->bytes_before_active,
        .failed = wal->failed,
    };
    pthread_mutex_unlock(&wal->lock);
    return state;
}
