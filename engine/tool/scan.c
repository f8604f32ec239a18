#include "engine/tool/scan.h"

#include <inttypes.h>

#include "engine/base/little_endian.h"
#include "engine/disk/frame_reader.h"
#include "engine/tool/terminal.h"

struct scanning {
    struct scanner *scanner;
    struct scan_target target;
    struct medium forgiving;
    struct frame_reader reader;
    uint64_t records;
    bool has_loss;
};

static void tell(struct scanner *scanner, const struct damage *damage)
{
    scanner->damages++;
    scanner->losses += !damage->harmless;
    if (scanner->on_damage != NULL) {
        scanner->on_damage(scanner->context, damage);
    }
}

static void report(struct scanning *scanning, const char *type, const struct error *what,
                   uint64_t size, bool harmless)
{
    scanning->has_loss |= !harmless;
    tell(scanning->scanner, &(struct damage){type, scanning->target.name, what->offset, size,
                                             harmless, what->message});
}

/* MINIKV_CORRUPT, once it is reported, if there is nothing to read. */
static enum minikv_status open_file(struct scanning *scanning, struct error *error)
{
    const struct scan_target *target = &scanning->target;
    const struct medium *medium = scanning->scanner->medium;
    enum minikv_status status = frame_reader_open(medium, target->name, target->kind,
                                                  target->number, &scanning->reader, error);
    if (status != MINIKV_CORRUPT) {
        return status;
    }
    const struct error cause = *error;
    bool exists = false;
    if (file_exists(&medium->directory, target->name, &exists, error) != MINIKV_OK) {
        return error->status;
    }
    scanning->forgiving = *medium;
    scanning->forgiving.forgiving = true;
    status = frame_reader_open(&scanning->forgiving, target->name, target->kind, target->number,
                               &scanning->reader, error);
    if (status == MINIKV_OK) {
        /* If it is too far gone, the frames will fail their checksums, and that is the loss. */
        report(scanning, "bad-header", &cause, DATA_FILE_HEADER_SIZE, true);
    } else if (status == MINIKV_CORRUPT) {
        report(scanning, exists ? "bad-header" : "missing-file", &cause, 0, false);
    }
    return status;
}

/* Whether MiniKV writes such a frame at that place. Counts its records. */
static bool is_well_formed(enum data_file_kind kind, const struct frame *frame, struct bytes body,
                           uint64_t *records)
{
    const bool is_first = frame->offset == DATA_FILE_HEADER_SIZE;
    if (kind == DATA_FILE_MANIFEST) {
        return frame->kind == FRAME_MANIFEST;
    }
    if (frame->kind == FRAME_START || (is_first && kind == DATA_FILE_SEGMENT)) {
        return frame->kind == FRAME_START && is_first && body.size == sizeof(uint64_t);
    }
    if (frame->kind == FRAME_CLOSE) {
        return kind == DATA_FILE_SEGMENT && body.size == 0;
    }
    for (struct record record; record_decode(&body, &record);) {
        (*records)++;
    }
    return frame->kind == FRAME_RECORDS && body.size == 0;
}

static enum minikv_status take_frame(struct scanning *scanning, const struct frame *frame,
                                     struct bytes body, struct error *error)
{
    struct scanner *scanner = scanning->scanner;
    uint64_t records = 0;
    if (!is_well_formed(scanning->target.kind, frame, body, &records)) {
        (void)frame_malformed(&scanning->reader.file, frame, error);
        report(scanning, "malformed", error, frame_end(frame) - frame->offset, false);
        return MINIKV_OK;
    }
    scanning->records += records;
    scanner->records += records;
    terminal_progress(frame_end(frame), scanning->reader.file.size);
    const struct bytes given = frame->kind == FRAME_RECORDS ? body : bytes_of(NULL, 0);
    return scanner->on_frame != NULL ? scanner->on_frame(scanner->context, frame, given, error)
                                     : MINIKV_OK;
}

/* A gap of just the size of a start frame or a close frame has no room for a record. */
static bool is_too_small_for_records(const struct scanning *scanning, uint64_t from, uint64_t to)
{
    const struct data_file *file = &scanning->reader.file;
    const uint64_t empty = FRAME_HEADER_SIZE + (file->cipher != NULL ? CIPHER_SEAL_SIZE : 0);
    const bool has_start = file->header.kind == DATA_FILE_SEGMENT || file->header.number != 0;
    return to - from ==
           (from == DATA_FILE_HEADER_SIZE && has_start ? empty + sizeof(uint64_t) : empty);
}

/* Reports what lies at the reader's offset, unless that is the file's proper end, and moves to the
 * next good frame if `found`. */
static enum minikv_status cross_gap(struct scanning *scanning, enum frame_finding finding,
                                    bool *found, struct error *error)
{
    struct frame_reader *reader = &scanning->reader;
    const uint64_t from = reader->offset;
    const uint64_t known_end = scanning->target.known_end;
    struct frame next;
    uint64_t to = reader->file.size;
    if (frame_reader_search(reader, found, &next, error) != MINIKV_OK ||
        (!*found && scanning->target.kind == DATA_FILE_SEGMENT && /* zeros may follow its frames */
         frame_reader_written_end(reader, from, reader->file.size, &to, error) != MINIKV_OK)) {
        return error->status;
    }
    const bool end_is_known = *found || (known_end > from && known_end >= to);
    if (end_is_known) {
        to = *found ? next.offset : known_end;
    }
    if (to > from) {
        struct error what;
        (void)frame_finding_error(finding, scanning->target.name, from,
                                  *found ? ", with valid records after it" : "", &what);
        report(scanning, finding == FRAME_DAMAGED ? "bad-checksum" : "cut-short", &what, to - from,
               end_is_known && is_too_small_for_records(scanning, from, to));
    }
    return MINIKV_OK;
}

static enum minikv_status read_frames(struct scanning *scanning, struct error *error)
{
    enum minikv_status status = MINIKV_OK;
    for (bool more = true; more && status == MINIKV_OK;) {
        enum frame_finding finding = FRAME_END_OF_FILE;
        struct frame frame;
        struct bytes body;
        status = frame_reader_next(&scanning->reader, &finding, &frame, &body, error);
        if (status == MINIKV_CORRUPT) {
            report(scanning, "malformed", error, frame_end(&frame) - frame.offset, false);
            status = MINIKV_OK;
        } else if (status == MINIKV_OK) {
            status = finding == FRAME_FOUND ? take_frame(scanning, &frame, body, error)
                                            : cross_gap(scanning, finding, &more, error);
        }
    }
    return status;
}

enum minikv_status scan_file(struct scanner *scanner, struct scan_target target,
                             struct error *error)
{
    struct scanning scanning = {.scanner = scanner, .target = target};
    enum minikv_status status = open_file(&scanning, error);
    if (status != MINIKV_OK) {
        return status == MINIKV_CORRUPT ? MINIKV_OK : status;
    }
    status = read_frames(&scanning, error);
    const struct data_file *file = &scanning.reader.file;
    if (status == MINIKV_OK && target.kind == DATA_FILE_SNAPSHOT && !scanning.has_loss &&
        scanning.records != file->header.records) {
        struct error what;
        (void)error_corrupt(&what, target.name, file->size,
                            "ends at offset %" PRIu64 " with %" PRIu64 " of its %" PRIu64
                            " records",
                            file->size, scanning.records, file->header.records);
        report(&scanning, "cut-short", &what, 0, false);
    }
    frame_reader_close(&scanning.reader);
    return status;
}

enum minikv_status scan_snapshot(struct scanner *scanner, uint64_t number, struct error *error)
{
    const struct file_name name = layout_name(LAYOUT_SNAPSHOT, number);
    return scan_file(scanner, (struct scan_target){name.text, DATA_FILE_SNAPSHOT, number, 0},
                     error);
}

enum minikv_status scan_opening(const struct medium *medium, enum layout_series series,
                                uint64_t number, struct scan_opening *opening, struct error *error)
{
    *opening = (struct scan_opening){0};
    const struct file_name name = layout_name(series, number);
    const enum data_file_kind kind =
        series == LAYOUT_SEGMENT ? DATA_FILE_SEGMENT : DATA_FILE_SNAPSHOT;
    struct scanner silent = {.medium = medium};
    struct scanning scanning = {.scanner = &silent, .target = {name.text, kind, number, 0}};
    enum minikv_status status = open_file(&scanning, error);
    if (status == MINIKV_OK) {
        opening->header = scanning.reader.file.header;
        enum frame_finding finding = FRAME_END_OF_FILE;
        struct frame frame;
        struct bytes body;
        status = frame_reader_next(&scanning.reader, &finding, &frame, &body, error);
        if (status == MINIKV_OK && finding == FRAME_FOUND && frame.kind == FRAME_START &&
            body.size == sizeof(uint64_t)) {
            opening->link = little_endian_get64(body.data);
        }
    }
    frame_reader_close(&scanning.reader);
    return status == MINIKV_CORRUPT ? MINIKV_OK : status;
}

static void report_missing(struct scanner *scanner, uint64_t first, uint64_t last)
{
    const struct file_name name = layout_name(LAYOUT_SEGMENT, first);
    struct error what;
    if (first == last) {
        (void)error_corrupt(&what, name.text, 0, "is missing");
    } else {
        (void)error_corrupt(&what, name.text, 0, "is missing, as are all up to number %" PRIu64,
                            last);
    }
    tell(scanner, &(struct damage){"missing-file", name.text, .message = what.message});
}

static enum minikv_status scan_segment(struct scanner *scanner, const struct manifest *manifest,
                                       uint64_t number, struct error *error)
{
    struct scan_opening next = {0};
    if (number < manifest->last_segment &&
        scan_opening(scanner->medium, LAYOUT_SEGMENT, number + 1, &next, error) != MINIKV_OK) {
        return error->status;
    }
    const uint64_t durable = manifest->durable.segment == number ? manifest->durable.offset : 0;
    const struct file_name name = layout_name(LAYOUT_SEGMENT, number);
    const struct scan_target target = {name.text, DATA_FILE_SEGMENT, number,
                                       next.link > durable ? next.link : durable};
    return scan_file(scanner, target, error);
}

enum minikv_status scan_log(struct scanner *scanner, const struct inventory *inventory,
                            uint64_t first, uint64_t last, struct error *error)
{
    for (uint64_t done = first - 1; done < last;) {
        const uint64_t next = inventory_next(&inventory->segments, done);
        if (next > done + 1) {
            report_missing(scanner, done + 1, next <= last ? next - 1 : last);
        }
        if (next <= last && scan_segment(scanner, &inventory->manifest, next, error) != MINIKV_OK) {
            return error->status;
        }
        done = next;
    }
    return MINIKV_OK;
}
