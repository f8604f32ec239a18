#include "engine/rdb/input.h"

#include <limits.h>
#include <lzf.h>

#include "engine/base/number.h"
#include "engine/rdb/format.h"

enum {
    LZF_LARGEST_EXPANSION = 88 /* three bytes stand for 264 at most */
};

void rdb_fail(struct rdb_input *input, const char *fault)
{
    if (input->fault == NULL) {
        input->fault = fault;
    }
}

struct bytes rdb_take(struct rdb_input *input, uint64_t size)
{
    if (size > input->rest.size) {
        rdb_fail(input, "the data ends too early");
    }
    if (input->fault != NULL || size == 0) {
        return bytes_of(NULL, 0);
    }
    const struct bytes taken = bytes_of(input->rest.data, size);
    input->rest = bytes_of(input->rest.data + size, input->rest.size - size);
    return taken;
}

uint64_t rdb_take_big_endian(struct rdb_input *input, size_t size)
{
    const struct bytes raw = rdb_take(input, size);
    uint64_t number = 0;
    for (size_t i = 0; i < raw.size; i++) {
        number = number << 8 | raw.data[i];
    }
    return number;
}

uint8_t rdb_take_byte(struct rdb_input *input)
{
    return (uint8_t)rdb_take_big_endian(input, 1);
}

uint64_t rdb_take_unsigned(struct rdb_input *input, size_t size)
{
    return __builtin_bswap64(rdb_take_big_endian(input, size)) >> (64 - 8 * size);
}

int64_t rdb_take_signed(struct rdb_input *input, size_t size)
{
    const uint64_t sign = (uint64_t)1 << (8 * size - 1);
    return (int64_t)((rdb_take_unsigned(input, size) ^ sign) - sign);
}

static uint64_t finish_length(struct rdb_input *input, uint8_t first)
{
    if (first < RDB_LENGTH_14_BITS) {
        return first;
    }
    if (first < RDB_LENGTH_32_BITS) {
        return (uint64_t)(first - RDB_LENGTH_14_BITS) << 8 | rdb_take_byte(input);
    }
    if (first > RDB_LENGTH_64_BITS) {
        rdb_fail(input, "a length is malformed");
    }
    return rdb_take_big_endian(input, first == RDB_LENGTH_32_BITS ? 4 : 8);
}

uint64_t rdb_take_length(struct rdb_input *input)
{
    return finish_length(input, rdb_take_byte(input));
}

static bool make_room(struct rdb_input *input, struct buffer *scratch, size_t size)
{
    scratch->size = 0;
    if (input->fault == NULL && !buffer_reserve(scratch, size)) {
        input->out_of_memory = true;
        rdb_fail(input, "out of memory");
    }
    return input->fault == NULL;
}

struct bytes rdb_spell(struct rdb_input *input, int64_t number, struct buffer *scratch)
{
    return make_room(input, scratch, NUMBER_INTEGER_SIZE)
               ? number_format_int64(number, scratch->data)
               : bytes_of(NULL, 0);
}

static bool take_compressed(struct rdb_input *input, uint64_t limit, struct buffer *scratch,
                            struct bytes *text)
{
    const uint64_t packed_size = rdb_take_length(input);
    const uint64_t size = rdb_take_length(input);
    const struct bytes packed = rdb_take(input, packed_size);
    if (size == 0 || size > UINT_MAX || packed.size > UINT_MAX ||
        size > packed.size * LZF_LARGEST_EXPANSION) {
        rdb_fail(input, "a compressed string has an impossible length");
    }
    if (size > limit || !make_room(input, scratch, size)) {
        return size <= limit;
    }
    if (lzf_decompress(packed.data, (unsigned)packed.size, scratch->data, (unsigned)size) == size) {
        *text = bytes_of(scratch->data, size);
    } else {
        rdb_fail(input, "a compressed string does not unpack");
    }
    return true;
}

bool rdb_take_string(struct rdb_input *input, uint64_t limit, struct buffer *scratch,
                     struct bytes *text)
{
    *text = bytes_of(NULL, 0);
    const uint8_t first = rdb_take_byte(input);
    if (first == RDB_STRING_LZF) {
        return take_compressed(input, limit, scratch, text);
    }
    if (first < RDB_STRING_INT8 || first > RDB_STRING_INT32) {
        *text = rdb_take(input, finish_length(input, first));
        return text->size <= limit;
    }
    const int64_t number = rdb_take_signed(input, (size_t)1 << (first - RDB_STRING_INT8));
    if (limit == 0) {
        return false;
    }
    *text = rdb_spell(input, number, scratch);
    return text->size <= limit;
}

void rdb_skip_string(struct rdb_input *input)
{
    struct buffer unused = {0};
    struct bytes text;
    (void)rdb_take_string(input, 0, &unused, &text);
}
