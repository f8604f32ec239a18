/* A frame: the unit that is checksummed, compressed and encrypted, and read whole or not at all.
 *
 *   | marker:2 | kind | flags | size:4 | time:8 | synced:8 | payload sum:4 | header sum:4 | payload
 *
 * Both checksums are salted with the file's identity, and the header's with the frame's offset too.
 * So the image of a frame inside a user's value never passes for one, and a search for frames can
 * dismiss a false marker without reading a payload. */
#ifndef MINIKV_DISK_FRAME_H
#define MINIKV_DISK_FRAME_H

#include "engine/disk/data_file.h"

enum {
    FRAME_MARKER = 0xf7, /* the first byte, which is in no UTF-8 text */
    FRAME_HEADER_SIZE = 32,
    FRAME_HEADROOM = 64, /* for the header and the cipher's seal */
    FRAME_BODY_LIMIT = 2047 * 1024 * 1024,
};

/* The numbers are stored on disk and never change. */
enum frame_kind {
    FRAME_RECORDS = 1,  /* a group in a log, a block in a snapshot */
    FRAME_START = 2,    /* first in a file: how it joins on to the log */
    FRAME_CLOSE = 3,    /* a clean shutdown; empty */
    FRAME_MANIFEST = 4, /* the one frame of a manifest */
};

struct frame {
    enum frame_kind kind;
    uint64_t offset; /* of its first byte */
    int64_t time_ms;
    uint64_t synced; /* in a log: how much of this segment was on disk when it was written */

    /* Filled in by sealing or parsing. */
    bool compressed;
    bool encrypted;
    uint32_t payload_size;
    uint32_t payload_checksum;
};

static inline uint64_t frame_end(const struct frame *frame)
{
    return frame->offset + FRAME_HEADER_SIZE + frame->payload_size;
}

/* Seals a frame and writes it with one call. `space` is FRAME_HEADROOM spare bytes and then the
 * body, `size` in all, and is overwritten. MINIKV_IO only if the write was tried. */
enum minikv_status frame_write(struct data_file *file, struct frame *frame, uint8_t *space,
                               size_t size, struct error *error);

/* Whether `raw` is the header of a frame that was written at this offset of this file. */
bool frame_parse(const struct data_file *file, uint64_t offset,
                 const uint8_t raw[FRAME_HEADER_SIZE], struct frame *frame);

/* The size of the whole frame, if `raw` should turn out to be a header. */
uint64_t frame_claimed_size(const uint8_t raw[FRAME_HEADER_SIZE]);

bool frame_payload_is_whole(const struct data_file *file, const struct frame *frame,
                            const uint8_t *payload);

/* Gets the body out of a whole payload, which it may overwrite. The body lies in the payload, or,
 * if the frame is compressed, in the file's scratch space until the next call. */
enum minikv_status frame_unpack(struct data_file *file, const struct frame *frame, uint8_t *payload,
                                struct bytes *body, struct error *error);

/* MINIKV_CORRUPT for a frame that passes its checksums but that MiniKV would not have written. */
enum minikv_status frame_malformed(const struct data_file *file, const struct frame *frame,
                                   struct error *error);

#endif
