/* Reads the frames of one data file in order, through a window that takes large reads and lends
 * bodies out without copying them. One thread at a time. */
#ifndef MINIKV_DISK_FRAME_READER_H
#define MINIKV_DISK_FRAME_READER_H

#include "engine/disk/frame.h"

struct frame_reader {
    struct data_file file;
    uint64_t offset; /* of the next frame; the caller may move it forward */
    struct buffer window;
    uint64_t window_offset;
};

/* What lies at the reader's offset. */
enum frame_finding {
    FRAME_FOUND,
    FRAME_END_OF_FILE,
    FRAME_CUT_SHORT, /* the file ends within it */
    FRAME_DAMAGED,
};

/* As data_file_open. Closing is harmless after a failure. */
enum minikv_status frame_reader_open(const struct medium *medium, const char *name,
                                     enum data_file_kind kind, uint64_t number,
                                     struct frame_reader *reader, struct error *error);
void frame_reader_close(struct frame_reader *reader);

/* Moves past the next frame if it is found, and otherwise stays. Damage is a finding, not an error.
 * The body lasts until the next call on the reader. */
enum minikv_status frame_reader_next(struct frame_reader *reader, enum frame_finding *finding,
                                     struct frame *frame, struct bytes *body, struct error *error);

/* Whether the body of `last`, and those before it that are still there, will outlast the next
 * frame_reader_next after all. */
bool frame_reader_will_keep(const struct frame_reader *reader, const struct frame *last);

/* Moves to the first whole frame at or after the offset, or to the end of the file. Takes time in
 * proportion to the distance, whatever the bytes are. */
enum minikv_status frame_reader_search(struct frame_reader *reader, bool *found,
                                       struct frame *frame, struct error *error);

/* The end of the last byte in [from, to) that is not zero, or `from` if all are. */
enum minikv_status frame_reader_written_end(struct frame_reader *reader, uint64_t from, uint64_t to,
                                            uint64_t *end, struct error *error);

/* Lends bytes that lie within the file, until the next call on the reader. */
enum minikv_status frame_reader_load(struct frame_reader *reader, uint64_t offset, size_t size,
                                     uint8_t **data, struct error *error);

/* MINIKV_CORRUPT for something other than a frame at an offset; `remark` ends the message. */
enum minikv_status frame_finding_error(enum frame_finding finding, const char *name,
                                       uint64_t offset, const char *remark, struct error *error);

#endif
