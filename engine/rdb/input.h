/* Taking the RDB format's numbers and strings off a run of bytes.
 *
 * The first fault sticks, and from then on everything reads as zero or empty. So a caller needs to
 * look only in a loop and before it acts on what it has read. */
#ifndef MINIKV_RDB_INPUT_H
#define MINIKV_RDB_INPUT_H

#include "engine/base/buffer.h"

struct rdb_input {
    struct bytes rest;
    const char *fault; /* NULL while all is well; static */
    bool out_of_memory;
};

void rdb_fail(struct rdb_input *input, const char *fault);

struct bytes rdb_take(struct rdb_input *input, uint64_t size);
uint8_t rdb_take_byte(struct rdb_input *input);

/* `size` is 1 to 8 bytes. */
uint64_t rdb_take_big_endian(struct rdb_input *input, size_t size);
uint64_t rdb_take_unsigned(struct rdb_input *input, size_t size);
int64_t rdb_take_signed(struct rdb_input *input, size_t size);

uint64_t rdb_take_length(struct rdb_input *input);

/* `number` as text, in `scratch`. */
struct bytes rdb_spell(struct rdb_input *input, int64_t number, struct buffer *scratch);

/* `text` lies in the input or in `scratch`. A string longer than `limit` is passed over without
 * being unpacked, and then this returns false. */
bool rdb_take_string(struct rdb_input *input, uint64_t limit, struct buffer *scratch,
                     struct bytes *text);
void rdb_skip_string(struct rdb_input *input);

#endif
