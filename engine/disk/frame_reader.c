#include "engine/disk/frame_reader.h"

#include <assert.h>
#include <inttypes.h>

enum {
    READ_SIZE = 512 * 1024, /* few system calls, and still within the processor's cache */
    SCAN_SIZE = 4096,
};

enum minikv_status frame_reader_open(const struct medium *medium, const char *name,
                                     enum data_file_kind kind, uint64_t number,
                                     struct frame_reader *reader, struct error *error)
{
    *reader = (struct frame_reader){.offset = DATA_FILE_HEADER_SIZE};
    return data_file_open(medium, name, kind, number, OPEN_READ, &reader->file, error);
}

void frame_reader_close(struct frame_reader *reader)
{
    data_file_close(&reader->file);
    buffer_free(&reader->window);
}

static bool is_loaded(const struct frame_reader *reader, uint64_t offset, uint64_t size)
{
    return offset >= reader->window_offset &&
           offset + size <= reader->window_offset + reader->window.size;
}

static size_t within(uint64_t from, uint64_t to, size_t limit)
{
    return to - from < limit ? to - from : limit;
}

enum minikv_status frame_reader_load(struct frame_reader *reader, uint64_t offset, size_t size,
                                     uint8_t **data, struct error *error)
{
    assert(size > 0 && offset + size <= reader->file.size);
    struct buffer *window = &reader->window;
    if (!is_loaded(reader, offset, size)) {
        const size_t wanted =
            within(offset, reader->file.size, size > READ_SIZE ? size : READ_SIZE);
        window->size = 0;
        if (!buffer_reserve(window, wanted)) {
            (void)error_no_memory(error);
            return MINIKV_NO_MEMORY;
        }
        if (file_read(&reader->file.file, offset, window->data, wanted, error) != MINIKV_OK) {
            return MINIKV_IO;
        }
        window->size = wanted;
        reader->window_offset = offset;
    }
    *data = window->data + (offset - reader->window_offset);
    return MINIKV_OK;
}

struct sighting {
    enum frame_finding finding;
    bool has_header; /* `frame` is filled in, though its payload may be bad */
    struct frame frame;
    uint8_t *payload;
};

static enum minikv_status look(struct frame_reader *reader, struct sighting *seen,
                               struct error *error)
{
    const uint64_t offset = reader->offset;
    const uint64_t size = reader->file.size;
    *seen = (struct sighting){.finding = offset >= size ? FRAME_END_OF_FILE : FRAME_CUT_SHORT};
    if (offset + FRAME_HEADER_SIZE > size) {
        return MINIKV_OK;
    }
    uint8_t *raw = NULL;
    enum minikv_status status = frame_reader_load(reader, offset, FRAME_HEADER_SIZE, &raw, error);
    if (status != MINIKV_OK) {
        return status;
    }
    seen->has_header = frame_parse(&reader->file, offset, raw, &seen->frame);
    if (!seen->has_header) {
        seen->finding = FRAME_DAMAGED;
        return MINIKV_OK;
    }
    if (frame_end(&seen->frame) > size) {
        return MINIKV_OK;
    }
    status = frame_reader_load(reader, offset, frame_end(&seen->frame) - offset, &raw, error);
    if (status == MINIKV_OK) {
        seen->payload = raw + FRAME_HEADER_SIZE;
        const bool whole = frame_payload_is_whole(&reader->file, &seen->frame, seen->payload);
        seen->finding = whole ? FRAME_FOUND : FRAME_DAMAGED;
    }
    return status;
}

enum minikv_status frame_reader_next(struct frame_reader *reader, enum frame_finding *finding,
                                     struct frame *frame, struct bytes *body, struct error *error)
{
    struct sighting seen;
    const enum minikv_status status = look(reader, &seen, error);
    *finding = seen.finding;
    *frame = seen.frame;
    *body = bytes_of(NULL, 0);
    if (status != MINIKV_OK || seen.finding != FRAME_FOUND) {
        return status;
    }
    reader->offset = frame_end(frame);
    return frame_unpack(&reader->file, frame, seen.payload, body, error);
}

bool frame_reader_will_keep(const struct frame_reader *reader, const struct frame *last)
{
    if (last->compressed || !is_loaded(reader, reader->offset, FRAME_HEADER_SIZE)) {
        return false;
    }
    const uint8_t *raw = reader->window.data + (reader->offset - reader->window_offset);
    return is_loaded(reader, reader->offset, frame_claimed_size(raw));
}

/* Moves to the next byte that could start a frame, or to the end of the file. */
static enum minikv_status find_marker(struct frame_reader *reader, struct error *error)
{
    while (reader->offset < reader->file.size) {
        const size_t size = within(reader->offset, reader->file.size, SCAN_SIZE);
        uint8_t *data = NULL;
        const enum minikv_status status =
            frame_reader_load(reader, reader->offset, size, &data, error);
        if (status != MINIKV_OK) {
            return status;
        }
        const uint8_t *marker = memchr(data, FRAME_MARKER, size);
        if (marker != NULL) {
            reader->offset += (uint64_t)(marker - data);
            break;
        }
        reader->offset += size;
    }
    return MINIKV_OK;
}

enum minikv_status frame_reader_search(struct frame_reader *reader, bool *found,
                                       struct frame *frame, struct error *error)
{
    *found = false;
    for (;;) {
        struct sighting seen;
        enum minikv_status status = find_marker(reader, error);
        if (status == MINIKV_OK) {
            status = look(reader, &seen, error);
        }
        if (status != MINIKV_OK) {
            return status;
        }
        if (seen.finding == FRAME_FOUND) {
            *found = true;
            *frame = seen.frame;
            return MINIKV_OK;
        }
        if (seen.finding != FRAME_DAMAGED) {
            reader->offset = reader->file.size;
            return MINIKV_OK;
        }
        /* No byte is summed as payload twice, because a good header is trusted for its size. */
        reader->offset = seen.has_header ? frame_end(&seen.frame) : reader->offset + 1;
    }
}

enum minikv_status frame_reader_written_end(struct frame_reader *reader, uint64_t from, uint64_t to,
                                            uint64_t *end, struct error *error)
{
    *end = from;
    for (uint64_t offset = from; offset < to; offset += SCAN_SIZE) {
        size_t size = within(offset, to, SCAN_SIZE);
        uint8_t *data = NULL;
        const enum minikv_status status = frame_reader_load(reader, offset, size, &data, error);
        if (status != MINIKV_OK) {
            return status;
        }
        if (data[0] == 0 && memcmp(data, data + 1, size - 1) == 0) {
            continue;
        }
        while (data[size - 1] == 0) {
            size--;
        }
        *end = offset + size;
    }
    return MINIKV_OK;
}

enum minikv_status frame_finding_error(enum frame_finding finding, const char *name,
                                       uint64_t offset, const char *remark, struct error *error)
{
    return error_corrupt(error, name, offset, "%s at offset %" PRIu64 "%s",
                         finding == FRAME_DAMAGED ? "bad checksum" : "is cut short", offset,
                         remark);
}
