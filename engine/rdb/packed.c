/* zipmap    | count:1 | length name length spare:1 value unused ... | 0xff |
 * ziplist   | size:4 | last:4 | count:2 | previous-size code data ... | 0xff |
 * listpack  | size:4 | count:2 | code data own-size ... | 0xff |
 *
 * The counts saturate, so only the end mark is relied on. */
#include "engine/rdb/packed.h"

enum {
    END_MARK = 0xff,
    LONG_SIZE_MARK = 0xfe, /* four bytes follow */
};

static const char MALFORMED[] = "a packed hash is malformed";

struct rdb_packed rdb_packed_open(enum rdb_packing packing, struct bytes whole)
{
    static const size_t REST_OF_HEADER[] = {
        [RDB_ZIPMAP] = 1, [RDB_ZIPLIST] = 6, [RDB_LISTPACK] = 2};
    struct rdb_packed packed = {.packing = packing, .input.rest = whole};
    if (packing != RDB_ZIPMAP && rdb_take_unsigned(&packed.input, 4) != whole.size) {
        rdb_fail(&packed.input, MALFORMED);
    }
    (void)rdb_take(&packed.input, REST_OF_HEADER[packing]);
    return packed;
}

bool rdb_packed_is_over(struct rdb_packed *packed)
{
    const struct bytes rest = packed->input.rest;
    if (rest.size == 0 || (rest.data[0] == END_MARK) != (rest.size == 1)) {
        rdb_fail(&packed->input, MALFORMED);
    }
    return packed->input.fault != NULL || rest.size == 1;
}

static uint64_t take_short_or_long_size(struct rdb_input *input)
{
    const uint8_t first = rdb_take_byte(input);
    return first == LONG_SIZE_MARK ? rdb_take_unsigned(input, 4) : first;
}

static struct bytes take_of_zipmap(struct rdb_input *input, bool is_value)
{
    const uint64_t size = take_short_or_long_size(input);
    const uint8_t unused = is_value ? rdb_take_byte(input) : 0;
    const struct bytes text = rdb_take(input, size);
    (void)rdb_take(input, unused);
    return text;
}

static struct bytes take_of_ziplist(struct rdb_input *input, struct buffer *scratch)
{
    (void)take_short_or_long_size(input);
    if (input->rest.size > 0 && input->rest.data[0] <= 0x80) {
        return rdb_take(input, rdb_take_length(input)); /* these are spelled as in the file */
    }
    const uint8_t code = rdb_take_byte(input);
    if (code >= 0xf1 && code <= 0xfd) {
        return rdb_spell(input, code - 0xf1, scratch);
    }
    static const uint8_t INTEGER_SIZES[UINT8_MAX + 1] = {
        [0xfe] = 1, [0xc0] = 2, [0xf0] = 3, [0xd0] = 4, [0xe0] = 8};
    if (INTEGER_SIZES[code] == 0) {
        rdb_fail(input, MALFORMED);
        return bytes_of(NULL, 0);
    }
    return rdb_spell(input, rdb_take_signed(input, INTEGER_SIZES[code]), scratch);
}

static struct bytes take_listpack_content(struct rdb_input *input, struct buffer *scratch)
{
    static const uint8_t INTEGER_SIZES[] = {2, 3, 4, 8};
    const uint8_t code = rdb_take_byte(input);
    if (code < 0x80) {
        return rdb_spell(input, code, scratch);
    }
    if (code < 0xc0) {
        return rdb_take(input, code - 0x80U);
    }
    if (code < 0xe0) {
        const int64_t thirteen_bits = (code - 0xc0) << 8 | rdb_take_byte(input);
        return rdb_spell(input, (thirteen_bits ^ 0x1000) - 0x1000, scratch);
    }
    if (code < 0xf0) {
        return rdb_take(input, (code - 0xe0U) << 8 | rdb_take_byte(input));
    }
    if (code == 0xf0) {
        return rdb_take(input, rdb_take_unsigned(input, 4));
    }
    if (code > 0xf4) {
        rdb_fail(input, MALFORMED);
        return bytes_of(NULL, 0);
    }
    return rdb_spell(input, rdb_take_signed(input, INTEGER_SIZES[code - 0xf1]), scratch);
}

static struct bytes take_of_listpack(struct rdb_input *input, struct buffer *scratch)
{
    const size_t before = input->rest.size;
    const struct bytes text = take_listpack_content(input, scratch);
    /* The size follows, seven bits to a byte. From two bytes on, Redis moves up one value early. */
    const size_t size = before - input->rest.size;
    (void)rdb_take(input,
                   1U + (size > 127) + (size >= 16383) + (size >= 2097151) + (size >= 268435455));
    return text;
}

struct bytes rdb_packed_take(struct rdb_packed *packed, struct buffer *scratch)
{
    if (rdb_packed_is_over(packed)) {
        rdb_fail(&packed->input, MALFORMED);
    }
    const bool is_second = packed->taken++ % 2 == 1;
    switch (packed->packing) {
    case RDB_ZIPMAP:
        return take_of_zipmap(&packed->input, is_second);
    case RDB_ZIPLIST:
        return take_of_ziplist(&packed->input, scratch);
    default:
        return take_of_listpack(&packed->input, scratch);
    }
}
