#include "engine/disk/manifest.h"

#include "engine/base/little_endian.h"
#include "engine/disk/frame_reader.h"
#include "engine/disk/layout.h"

enum {
    AT_SNAPSHOT = 0,
    AT_FIRST_SEGMENT = 8,
    AT_SPARE_SNAPSHOT = 16,
    AT_SPARE_FIRST_SEGMENT = 24,
    AT_LAST_SEGMENT = 32,
    AT_DURABLE_SEGMENT = 40,
    AT_DURABLE_OFFSET = 48,
    BODY_SIZE = 56,
};

static const uint64_t NUMBER_LIMIT = (uint64_t)1 << 48; /* so that no sum of them overflows */

uint64_t manifest_first_kept(const struct manifest *manifest)
{
    return manifest->spare.first_segment != 0 ? manifest->spare.first_segment
                                              : manifest->current.first_segment;
}

static bool decode(struct bytes body, struct manifest *manifest)
{
    if (body.size != BODY_SIZE) {
        return false;
    }
    manifest->current.snapshot = little_endian_get64(body.data + AT_SNAPSHOT);
    manifest->current.first_segment = little_endian_get64(body.data + AT_FIRST_SEGMENT);
    manifest->spare.snapshot = little_endian_get64(body.data + AT_SPARE_SNAPSHOT);
    manifest->spare.first_segment = little_endian_get64(body.data + AT_SPARE_FIRST_SEGMENT);
    manifest->last_segment = little_endian_get64(body.data + AT_LAST_SEGMENT);
    manifest->durable.segment = little_endian_get64(body.data + AT_DURABLE_SEGMENT);
    manifest->durable.offset = little_endian_get64(body.data + AT_DURABLE_OFFSET);
    return manifest->current.snapshot < NUMBER_LIMIT && manifest->last_segment < NUMBER_LIMIT &&
           manifest->spare.snapshot <= manifest->current.snapshot &&
           manifest->current.first_segment != 0 &&
           manifest->spare.first_segment <= manifest->current.first_segment &&
           manifest->current.first_segment <= manifest->last_segment + 1 &&
           manifest->durable.segment <= manifest->last_segment;
}

static enum minikv_status read_body(struct frame_reader *reader, struct manifest *manifest,
                                    struct error *error)
{
    enum frame_finding finding = FRAME_END_OF_FILE;
    struct frame frame;
    struct bytes body;
    if (frame_reader_next(reader, &finding, &frame, &body, error) != MINIKV_OK) {
        return error->status;
    }
    if (finding != FRAME_FOUND) {
        return frame_finding_error(finding, LAYOUT_MANIFEST, reader->offset, "", error);
    }
    if (frame.kind != FRAME_MANIFEST || !decode(body, manifest)) {
        return frame_malformed(&reader->file, &frame, error);
    }
    manifest->store_id = reader->file.header.store_id;
    manifest->time_ms = reader->file.header.time_ms;
    return MINIKV_OK;
}

enum minikv_status manifest_read(const struct medium *medium, struct manifest *manifest,
                                 struct error *error)
{
    struct frame_reader reader;
    enum minikv_status status =
        frame_reader_open(medium, LAYOUT_MANIFEST, DATA_FILE_MANIFEST, 0, &reader, error);
    if (status == MINIKV_OK) {
        status = read_body(&reader, manifest, error);
    }
    frame_reader_close(&reader);
    return status;
}

enum minikv_status manifest_write(const struct medium *medium, const struct manifest *manifest,
                                  int64_t now_ms, struct error *error)
{
    uint8_t space[FRAME_HEADROOM + BODY_SIZE];
    uint8_t *body = space + FRAME_HEADROOM;
    little_endian_put64(body + AT_SNAPSHOT, manifest->current.snapshot);
    little_endian_put64(body + AT_FIRST_SEGMENT, manifest->current.first_segment);
    little_endian_put64(body + AT_SPARE_SNAPSHOT, manifest->spare.snapshot);
    little_endian_put64(body + AT_SPARE_FIRST_SEGMENT, manifest->spare.first_segment);
    little_endian_put64(body + AT_LAST_SEGMENT, manifest->last_segment);
    little_endian_put64(body + AT_DURABLE_SEGMENT, manifest->durable.segment);
    little_endian_put64(body + AT_DURABLE_OFFSET, manifest->durable.offset);

    struct frame frame = {
        .kind = FRAME_MANIFEST, .offset = DATA_FILE_HEADER_SIZE, .time_ms = now_ms};
    struct data_file file;
    enum minikv_status status =
        data_file_create(medium, LAYOUT_MANIFEST, DATA_FILE_MANIFEST, 0, now_ms, &file, error);
    if (status == MINIKV_OK) {
        status = frame_write(&file, &frame, space, sizeof space, error);
    }
    if (status == MINIKV_OK) {
        status = data_file_publish(&file, LAYOUT_MANIFEST, error);
    }
    data_file_close(&file);
    return status;
}

struct sweep {
    const struct file *folder;
    const struct manifest *manifest;
};

static void remove_unless_named(void *context, enum layout_series series, uint64_t number)
{
    const struct sweep *sweep = context;
    const struct manifest *manifest = sweep->manifest;
    const bool named =
        series == LAYOUT_SEGMENT
            ? number >= manifest_first_kept(manifest) && number <= manifest->last_segment
            : number == manifest->current.snapshot || number == manifest->spare.snapshot;
    if (!named) {
        const struct file_name name = layout_name(series, number);
        directory_try_remove(sweep->folder, name.text);
    }
}

void manifest_sweep(const struct medium *medium, const struct manifest *manifest)
{
    /* What this sweep misses, the next one takes. */
    struct sweep sweep = {&medium->directory, manifest};
    struct error ignored;
    (void)layout_list(sweep.folder, LAYOUT_SEGMENT, remove_unless_named, &sweep, &ignored);
    (void)layout_list(sweep.folder, LAYOUT_SNAPSHOT, remove_unless_named, &sweep, &ignored);
}
