#include "engine/disk/snapshot.h"

#include "engine/base/little_endian.h"
#include "engine/disk/frame_reader.h"

enum {
    BLOCK_SIZE = 128 * 1024,
    /* A journalling file system makes the log's sync wait for whatever is being flushed, so never
     * let much pile up. */
    SYNC_STEP = 8 * 1024 * 1024,
    SMALLEST_KEY_RECORD = 3,
};

enum minikv_status snapshot_start(const struct medium *medium, const char *name, uint64_t number,
                                  int64_t now_ms, struct snapshot_builder *builder,
                                  struct error *error)
{
    *builder = (struct snapshot_builder){.name = file_name_format("%s", name),
                                         .size = DATA_FILE_HEADER_SIZE};
    if (!buffer_reserve(&builder->block, FRAME_HEADROOM)) {
        return error_no_memory(error);
    }
    builder->block.size = FRAME_HEADROOM;
    return data_file_create(medium, name, DATA_FILE_SNAPSHOT, number, now_ms, &builder->file,
                            error);
}

void snapshot_close(struct snapshot_builder *builder)
{
    data_file_close(&builder->file);
    buffer_free(&builder->block);
}

static enum minikv_status put(struct snapshot_builder *builder, enum frame_kind kind,
                              uint8_t *space, size_t size, struct error *error)
{
    struct frame frame = {
        .kind = kind, .offset = builder->size, .time_ms = builder->file.header.time_ms};
    const enum minikv_status status = frame_write(&builder->file, &frame, space, size, error);
    if (status == MINIKV_OK) {
        builder->size = frame_end(&frame);
    }
    return status;
}

enum minikv_status snapshot_link(struct snapshot_builder *builder, uint64_t first_segment,
                                 struct error *error)
{
    uint8_t space[FRAME_HEADROOM + sizeof first_segment];
    little_endian_put64(space + FRAME_HEADROOM, first_segment);
    return put(builder, FRAME_START, space, sizeof space, error);
}

enum minikv_status snapshot_add(struct snapshot_builder *builder, const struct record *record,
                                bool starts_key, struct error *error)
{
    if (!record_encode(&builder->block, record)) {
        return error_no_memory(error);
    }
    builder->file.header.records++;
    builder->file.header.keys += starts_key;
    return MINIKV_OK;
}

bool snapshot_is_full(const struct snapshot_builder *builder)
{
    return builder->block.size >= BLOCK_SIZE;
}

enum minikv_status snapshot_drain(struct snapshot_builder *builder, struct error *error)
{
    if (builder->block.size == FRAME_HEADROOM) {
        return MINIKV_OK;
    }
    if (put(builder, FRAME_RECORDS, builder->block.data, builder->block.size, error) != MINIKV_OK) {
        return error->status;
    }
    builder->block.size = FRAME_HEADROOM;
    if (builder->size - builder->synced < SYNC_STEP) {
        return MINIKV_OK;
    }
    builder->synced = builder->size;
    return file_sync(&builder->file.file, error);
}

enum minikv_status snapshot_finish(struct snapshot_builder *builder, struct error *error)
{
    if (snapshot_drain(builder, error) != MINIKV_OK) {
        return error->status;
    }
    return data_file_publish(&builder->file, builder->name.text, error);
}

static enum minikv_status read_blocks(struct frame_reader *reader, struct delivery *delivery,
                                      struct error *error)
{
    const char *name = reader->file.file.name.text;
    const uint64_t before = delivery->records;
    for (;;) {
        enum frame_finding finding = FRAME_END_OF_FILE;
        struct frame frame;
        struct bytes body;
        if (frame_reader_next(reader, &finding, &frame, &body, error) != MINIKV_OK) {
            return error->status;
        }
        if (finding == FRAME_END_OF_FILE &&
            delivery->records - before == reader->file.header.records) {
            return delivery_flush(delivery, error);
        }
        if (finding != FRAME_FOUND) {
            return frame_finding_error(finding, name, reader->offset, "", error);
        }
        if (frame.kind == FRAME_START && frame.offset == DATA_FILE_HEADER_SIZE &&
            body.size == sizeof(uint64_t)) {
            continue;
        }
        if (frame.kind != FRAME_RECORDS) {
            return frame_malformed(&reader->file, &frame, error);
        }
        const enum minikv_status status = delivery_take(delivery, reader, &frame, body, error);
        if (status != MINIKV_OK) {
            return status;
        }
    }
}

enum minikv_status snapshot_read(const struct medium *medium, const char *name, uint64_t number,
                                 struct delivery *delivery, struct data_file_header *header,
                                 struct error *error)
{
    struct frame_reader reader;
    enum minikv_status status =
        frame_reader_open(medium, name, DATA_FILE_SNAPSHOT, number, &reader, error);
    if (status == MINIKV_OK) {
        *header = reader.file.header;
        const struct replay *replay = delivery->replay;
        const uint64_t plausible = reader.file.size / SMALLEST_KEY_RECORD;
        if (replay->expect != NULL) {
            replay->expect(replay->context, header->keys < plausible ? header->keys : plausible);
        }
        status = read_blocks(&reader, delivery, error);
    }
    delivery->waiting = 0; /* after a failure, they point into the reader */
    frame_reader_close(&reader);
    return status;
}
