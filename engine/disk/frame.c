#include "engine/disk/frame.h"

#include <assert.h>
#include <inttypes.h>
#include <zstd.h>

#include "engine/base/checksum.h"
#include "engine/base/little_endian.h"

enum {
    SECOND_MARKER = 0x4b,

    AT_KIND = 2,
    AT_FLAGS = 3,
    AT_SIZE = 4,
    AT_TIME = 8,
    AT_SYNCED = 16,
    AT_PAYLOAD_CHECKSUM = 24,
    AT_HEADER_CHECKSUM = 28,

    FLAG_COMPRESSED = 1,
    FLAG_ENCRYPTED = 2,

    CONTEXT_SIZE = 8 + AT_PAYLOAD_CHECKSUM,

    COMPRESSION_LEVEL = 1,       /* the writer waits for it */
    SMALLEST_COMPRESSED = 1024,  /* below this it saves little, and costs as much as the write */
    LARGEST_EXPANSION = 1 << 15, /* zstd spends at least 4 bytes on a block of 128 KB */
    SCRATCH_KEPT = 4 * 1024 * 1024,
};

static_assert(FRAME_HEADER_SIZE + CIPHER_SEAL_SIZE <= FRAME_HEADROOM, "sealing moves no body");

static void encode_header(const struct frame *frame, uint8_t raw[AT_PAYLOAD_CHECKSUM])
{
    raw[0] = FRAME_MARKER;
    raw[1] = SECOND_MARKER;
    raw[AT_KIND] = (uint8_t)frame->kind;
    raw[AT_FLAGS] = (uint8_t)((frame->compressed ? FLAG_COMPRESSED : 0) |
                              (frame->encrypted ? FLAG_ENCRYPTED : 0));
    little_endian_put32(raw + AT_SIZE, frame->payload_size);
    little_endian_put64(raw + AT_TIME, (uint64_t)frame->time_ms);
    little_endian_put64(raw + AT_SYNCED, frame->synced);
}

/* What the cipher authenticates beside the body, so that a frame cannot be moved or relabelled. */
static struct bytes cipher_context(const struct frame *frame, uint8_t context[CONTEXT_SIZE])
{
    little_endian_put64(context, frame->offset);
    encode_header(frame, context + 8);
    return bytes_of(context, CONTEXT_SIZE);
}

/* The two checksums start from different parts of the identity: a forger has 64 bits to guess. */
static uint32_t header_checksum(const struct data_file *file, uint64_t offset, const uint8_t *raw)
{
    uint8_t subject[8 + AT_HEADER_CHECKSUM];
    little_endian_put64(subject, offset);
    memcpy(subject + 8, raw, AT_HEADER_CHECKSUM);
    return checksum_extend(little_endian_get32(file->header.identity),
                           bytes_of(subject, sizeof subject));
}

static uint32_t payload_checksum(const struct data_file *file, struct bytes payload)
{
    return checksum_extend(little_endian_get32(file->header.identity + 4), payload);
}

/* Leaves headroom and the compressed body in the scratch space. False if that saves nothing or
 * takes memory that is not there: the frame is then stored as it is. */
static bool compress(struct data_file *file, struct bytes body)
{
    if (!file->medium->compress || body.size < SMALLEST_COMPRESSED) {
        return false;
    }
    if (file->compressor == NULL) {
        file->compressor = ZSTD_createCCtx();
    }
    file->scratch.size = 0;
    if (file->compressor == NULL || !buffer_reserve(&file->scratch, FRAME_HEADROOM + body.size)) {
        return false;
    }
    const size_t size = ZSTD_compressCCtx(file->compressor, file->scratch.data + FRAME_HEADROOM,
                                          body.size - 1, body.data, body.size, COMPRESSION_LEVEL);
    if (ZSTD_isError(size)) {
        return false;
    }
    file->scratch.size = FRAME_HEADROOM + size;
    return true;
}

static enum minikv_status seal_and_write(struct data_file *file, struct frame *frame,
                                         uint8_t *space, size_t size, struct error *error)
{
    frame->encrypted = file->cipher != NULL;
    uint8_t *payload = space + FRAME_HEADROOM - (frame->encrypted ? CIPHER_SEAL_SIZE : 0);
    frame->payload_size = (uint32_t)(space + size - payload);
    uint8_t context[CONTEXT_SIZE];
    if (frame->encrypted && !cipher_encrypt(file->cipher, cipher_context(frame, context), payload,
                                            frame->payload_size)) {
        return error_no_memory(error);
    }
    frame->payload_checksum = payload_checksum(file, bytes_of(payload, frame->payload_size));
    uint8_t *raw = payload - FRAME_HEADER_SIZE;
    encode_header(frame, raw);
    little_endian_put32(raw + AT_PAYLOAD_CHECKSUM, frame->payload_checksum);
    little_endian_put32(raw + AT_HEADER_CHECKSUM, header_checksum(file, frame->offset, raw));
    return file_write(&file->file, frame->offset,
                      bytes_of(raw, FRAME_HEADER_SIZE + (size_t)frame->payload_size), error);
}

enum minikv_status frame_write(struct data_file *file, struct frame *frame, uint8_t *space,
                               size_t size, struct error *error)
{
    assert(size >= FRAME_HEADROOM);
    const struct bytes body = bytes_of(space + FRAME_HEADROOM, size - FRAME_HEADROOM);
    if (body.size > FRAME_BODY_LIMIT) {
        return error_set(error, MINIKV_BATCH_TOO_BIG, "%zu bytes are too many for one write to %s",
                         body.size, file->file.name.text);
    }
    frame->compressed = compress(file, body);
    const enum minikv_status status =
        frame->compressed
            ? seal_and_write(file, frame, file->scratch.data, file->scratch.size, error)
            : seal_and_write(file, frame, space, size, error);
    if (file->scratch.capacity > SCRATCH_KEPT) {
        buffer_free(&file->scratch);
    }
    return status;
}

bool frame_parse(const struct data_file *file, uint64_t offset,
                 const uint8_t raw[FRAME_HEADER_SIZE], struct frame *frame)
{
    if (raw[0] != FRAME_MARKER || raw[1] != SECOND_MARKER ||
        little_endian_get32(raw + AT_HEADER_CHECKSUM) != header_checksum(file, offset, raw)) {
        return false;
    }
    /* Flags that this version does not know make it a frame of no known kind. */
    const bool known = raw[AT_FLAGS] <= (FLAG_COMPRESSED | FLAG_ENCRYPTED);
    *frame = (struct frame){
        .kind = (enum frame_kind)(known ? raw[AT_KIND] : 0),
        .offset = offset,
        .time_ms = (int64_t)little_endian_get64(raw + AT_TIME),
        .synced = little_endian_get64(raw + AT_SYNCED),
        .compressed = (raw[AT_FLAGS] & FLAG_COMPRESSED) != 0,
        .encrypted = (raw[AT_FLAGS] & FLAG_ENCRYPTED) != 0,
        .payload_size = little_endian_get32(raw + AT_SIZE),
        .payload_checksum = little_endian_get32(raw + AT_PAYLOAD_CHECKSUM),
    };
    return frame->payload_size <= FRAME_BODY_LIMIT + CIPHER_SEAL_SIZE;
}

uint64_t frame_claimed_size(const uint8_t raw[FRAME_HEADER_SIZE])
{
    return FRAME_HEADER_SIZE + (uint64_t)little_endian_get32(raw + AT_SIZE);
}

bool frame_payload_is_whole(const struct data_file *file, const struct frame *frame,
                            const uint8_t *payload)
{
    return payload_checksum(file, bytes_of(payload, frame->payload_size)) ==
           frame->payload_checksum;
}

static enum minikv_status decompress(struct data_file *file, const struct frame *frame,
                                     struct bytes *body, struct error *error)
{
    /* zstd's two answers for "unknown" are larger than any limit. */
    const uint64_t size = ZSTD_getFrameContentSize(body->data, body->size);
    if (size > FRAME_BODY_LIMIT || size / LARGEST_EXPANSION > body->size) {
        return frame_malformed(file, frame, error);
    }
    if (file->decompressor == NULL) {
        file->decompressor = ZSTD_createDCtx();
    }
    file->scratch.size = 0;
    if (file->decompressor == NULL || !buffer_reserve(&file->scratch, size)) {
        return error_no_memory(error);
    }
    if (ZSTD_decompressDCtx(file->decompressor, file->scratch.data, size, body->data, body->size) !=
        size) {
        return frame_malformed(file, frame, error);
    }
    *body = bytes_of(file->scratch.data, size);
    return MINIKV_OK;
}

enum minikv_status frame_unpack(struct data_file *file, const struct frame *frame, uint8_t *payload,
                                struct bytes *body, struct error *error)
{
    if (frame->encrypted != (file->cipher != NULL)) {
        return frame_malformed(file, frame, error);
    }
    *body = bytes_of(payload, frame->payload_size);
    if (frame->encrypted) {
        uint8_t context[CONTEXT_SIZE];
        if (!cipher_decrypt(file->cipher, cipher_context(frame, context), payload, body->size)) {
            return error_corrupt(error, file->file.name.text, frame->offset,
                                 "the record at offset %" PRIu64 " fails authentication",
                                 frame->offset);
        }
        *body = bytes_of(payload + CIPHER_SEAL_SIZE, body->size - CIPHER_SEAL_SIZE);
    }
    return frame->compressed ? decompress(file, frame, body, error) : MINIKV_OK;
}

enum minikv_status frame_malformed(const struct data_file *file, const struct frame *frame,
                                   struct error *error)
{
    return error_corrupt(error, file->file.name.text, frame->offset,
                         "malformed record at offset %" PRIu64, frame->offset);
}
