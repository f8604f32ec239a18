/* Parsing requests: arrays of bulk strings, or inline commands. One thread at a time.
 *
 * The caller keeps the bytes, and shows the parser the same frame from its first byte until it is
 * complete. The parser goes on where it stopped, and remembers offsets, so the frame may move
 * between calls. Its one array grows with the arguments that have arrived, never with a declared
 * count or length, and is reused from frame to frame. */
#ifndef MINIKV_PROTOCOL_PARSER_H
#define MINIKV_PROTOCOL_PARSER_H

#include <stdbool.h>

#include "protocol/words.h"

enum {
    PARSER_LINE_LIMIT = 64 * 1024, /* an inline command, or a line that holds a length */
    PARSER_ARGUMENT_LIMIT = 16 * 1024 * 1024,
    PARSER_GUEST_ARGUMENT_LIMIT = 10,
    PARSER_GUEST_BULK_LIMIT = 16 * 1024,
};

struct parser_limits {
    uint64_t bulk_size;
    bool is_guest; /* has yet to authenticate */
};

enum parser_result {
    PARSER_COMPLETE,
    PARSER_INCOMPLETE,
    PARSER_FAILED, /* for good: nothing says where the next frame starts */
};

/* All zeros is a parser before its first frame. */
struct parser {
    /* After PARSER_COMPLETE, until the next call. An empty line or array has no arguments. */
    struct span *arguments;
    size_t count;
    size_t frame_size;
    /* After PARSER_FAILED: the error to reply with, without its code. */
    char error[56];

    size_t capacity;
    size_t position; /* the first byte not understood yet; 0 between frames */
    size_t searched; /* the line at `position` does not end before this */
    size_t expected; /* arguments in the array */
    size_t bulk_end; /* of the argument whose length has been read, line end included; or 0 */
};

/* `size` is at least 1. An inline command is decoded in place. */
enum parser_result parser_parse(struct parser *parser, uint8_t *frame, size_t size,
                                struct parser_limits limits);

/* Forgets a partial frame or a failure, and keeps the memory. */
void parser_reset(struct parser *parser);
void parser_free(struct parser *parser);

#endif
