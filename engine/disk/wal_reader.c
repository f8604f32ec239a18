#include "engine/disk/wal_reader.h"

#include "engine/base/little_endian.h"
#include "engine/disk/frame_reader.h"
#include "engine/disk/layout.h"

enum {
    SECTOR_SIZE = 512 /* the least that a disk writes whole */
};

struct reading {
    const struct medium *medium;
    struct wal_extent extent;
    struct delivery *delivery;
    struct wal_tail *tail;
};

/* What lies beyond the tail. */
struct evidence {
    bool unwritten; /* a power cut explains the gap up to the next good frame */
    bool frames_follow;
    bool was_synced; /* one of them says that the tail had reached the disk */
};

static enum minikv_status open_segment(const struct reading *reading, uint64_t number,
                                       struct frame_reader *reader, struct error *error)
{
    const struct file_name name = layout_name(LAYOUT_SEGMENT, number);
    return frame_reader_open(reading->medium, name.text, DATA_FILE_SEGMENT, number, reader, error);
}

/* Looks in [from, to) for a sector that is all zeros. In the first, which may hold older frames,
 * and in the file's last, the part that is in the range counts for the whole. */
static enum minikv_status find_unwritten_sector(struct frame_reader *reader, uint64_t from,
                                                uint64_t to, bool *found, struct error *error)
{
    while (from < to && !*found) {
        const uint64_t boundary = (from / SECTOR_SIZE + 1) * SECTOR_SIZE;
        const uint64_t stop = boundary < reader->file.size ? boundary : reader->file.size;
        uint64_t written_end = 0;
        if (frame_reader_written_end(reader, from, stop, &written_end, error) != MINIKV_OK) {
            return error->status;
        }
        *found = written_end == from;
        from = stop;
    }
    return MINIKV_OK;
}

/* A segment is synced whole before any part of the next, and before the one after that is made. */
static bool proves_sync(uint64_t segment, const struct frame *frame, struct log_position tail)
{
    return segment == tail.segment ? frame->synced > tail.offset
                                   : frame->synced != 0 || segment > tail.segment + 1;
}

/* Goes through the good frames from the reader's offset on. `first` gets the offset of the first,
 * or the file's size. */
static enum minikv_status survey(struct frame_reader *reader, struct log_position tail,
                                 struct evidence *evidence, uint64_t *first, struct error *error)
{
    *first = reader->file.size;
    while (!evidence->was_synced) {
        bool found = false;
        struct frame frame;
        if (frame_reader_search(reader, &found, &frame, error) != MINIKV_OK) {
            return error->status;
        }
        if (!found) {
            break;
        }
        *first = frame.offset < *first ? frame.offset : *first;
        evidence->frames_follow = true;
        evidence->was_synced = proves_sync(reader->file.header.number, &frame, tail);
        reader->offset = frame_end(&frame);
    }
    return MINIKV_OK;
}

static enum minikv_status gather_from(const struct reading *reading, uint64_t number,
                                      struct evidence *evidence, struct error *error)
{
    const struct log_position tail = reading->tail->end;
    struct frame_reader reader;
    uint64_t next_frame = 0;
    enum minikv_status status = open_segment(reading, number, &reader, error);
    if (status == MINIKV_OK) {
        reader.offset = number == tail.segment ? tail.offset : reader.offset;
        status = survey(&reader, tail, evidence, &next_frame, error);
    }
    if (status == MINIKV_OK && number == tail.segment) {
        status =
            find_unwritten_sector(&reader, tail.offset, next_frame, &evidence->unwritten, error);
    }
    frame_reader_close(&reader);
    return status;
}

/* Decides whether the damage at the tail is a tear. */
static enum minikv_status judge(const struct reading *reading, enum frame_finding finding,
                                struct error *error)
{
    struct wal_tail *tail = reading->tail;
    struct evidence evidence = {.unwritten = finding != FRAME_DAMAGED};
    for (uint64_t number = tail->end.segment; number <= reading->extent.last_segment; number++) {
        if (gather_from(reading, number, &evidence, error) != MINIKV_OK) {
            return error->status;
        }
    }
    const bool durable = log_position_precedes(tail->end, reading->extent.durable);
    const bool torn =
        !durable && !evidence.was_synced && (!evidence.frames_follow || evidence.unwritten);
    tail->ending = torn ? WAL_TORN : WAL_DAMAGED;
    const char *remark = evidence.frames_follow ? ", with valid records after it"
                         : durable              ? ", in a part that had been synced"
                                                : "";
    const struct file_name name = layout_name(LAYOUT_SEGMENT, tail->end.segment);
    (void)frame_finding_error(finding, name.text, tail->end.offset, remark, &tail->damage);
    return MINIKV_OK;
}

/* A segment's first frame says where the one before it ended. If that is further than it could be
 * read, it has lost its last frames. Either figure is 0 when it is not known. */
static enum minikv_status check_start(const struct frame_reader *reader, const struct frame *frame,
                                      struct bytes body, uint64_t previous_end, bool *hole,
                                      struct error *error)
{
    if (frame->kind != FRAME_START || body.size != sizeof(uint64_t)) {
        return frame_malformed(&reader->file, frame, error);
    }
    const uint64_t claimed = little_endian_get64(body.data);
    if (claimed != 0 && claimed < previous_end) {
        return frame_malformed(&reader->file, frame, error);
    }
    *hole = previous_end != 0 && claimed > previous_end;
    return MINIKV_OK;
}

/* Delivers frames until there is something else, or until the first one tells of a hole. */
static enum minikv_status read_frames(const struct reading *reading, struct frame_reader *reader,
                                      enum frame_finding *finding, bool *hole, struct error *error)
{
    for (;;) {
        struct frame frame;
        struct bytes body;
        enum minikv_status status = frame_reader_next(reader, finding, &frame, &body, error);
        if (status != MINIKV_OK || *finding != FRAME_FOUND) {
            return status != MINIKV_OK ? status : delivery_flush(reading->delivery, error);
        }
        if (frame.offset == DATA_FILE_HEADER_SIZE) {
            status = check_start(reader, &frame, body, reading->tail->end.offset, hole, error);
        } else if (frame.kind == FRAME_RECORDS || (frame.kind == FRAME_CLOSE && body.size == 0)) {
            status = delivery_take(reading->delivery, reader, &frame, body, error);
        } else {
            status = frame_malformed(&reader->file, &frame, error);
        }
        if (status != MINIKV_OK || *hole) {
            return status;
        }
        reading->tail->time_ms = frame.time_ms;
    }
}

/* Moves the tail through one segment. `finding` is FRAME_FOUND if the log may go on after it. */
static enum minikv_status read_segment(const struct reading *reading, struct frame_reader *reader,
                                       enum frame_finding *finding, struct error *error)
{
    struct wal_tail *tail = reading->tail;
    bool hole = false;
    const enum minikv_status status = read_frames(reading, reader, finding, &hole, error);
    reading->delivery->waiting = 0; /* after a failure, they point into the reader */
    if (status != MINIKV_OK || hole) {
        *finding = FRAME_CUT_SHORT;
        return status;
    }
    tail->previous_end = tail->end.offset;
    tail->end = (struct log_position){reader->file.header.number, reader->offset};
    tail->bytes += reader->offset;

    uint64_t written_end = 0;
    if (frame_reader_written_end(reader, reader->offset, reader->file.size, &written_end, error) !=
        MINIKV_OK) {
        return error->status;
    }
    const struct log_position durable = reading->extent.durable;
    const bool is_short = durable.segment == tail->end.segment && durable.offset > tail->end.offset;
    if (written_end == reader->offset && !is_short) {
        *finding = FRAME_FOUND;
    }
    return MINIKV_OK;
}

enum minikv_status wal_read(const struct medium *medium, struct wal_extent extent,
                            struct delivery *delivery, struct wal_tail *tail, struct error *error)
{
    *tail = (struct wal_tail){.ending = WAL_WHOLE};
    const struct reading reading = {medium, extent, delivery, tail};
    for (uint64_t number = extent.first_segment; number <= extent.last_segment; number++) {
        struct frame_reader reader;
        enum frame_finding finding = FRAME_FOUND;
        enum minikv_status status = open_segment(&reading, number, &reader, error);
        if (status == MINIKV_OK) {
            status = read_segment(&reading, &reader, &finding, error);
        }
        frame_reader_close(&reader);
        if (status != MINIKV_OK) {
            return status;
        }
        if (finding != FRAME_FOUND) {
            return judge(&reading, finding, error);
        }
    }
    return MINIKV_OK;
}
