/* Commands on the bits of a string. Bit 0 is the highest bit of the first byte. */
#include "server/commands/families.h"
#include "server/commands/operands.h"

static bool parse_offset(struct call *call, uint64_t *offset)
{
    int64_t parsed = 0;
    if (!number_parse_int64(call->arguments[2], &parsed) || parsed < 0 ||
        parsed / 8 >= VALUE_SIZE_LIMIT) {
        call_fail(call, "ERR bit offset is not an integer or out of range");
        return false;
    }
    *offset = (uint64_t)parsed;
    return true;
}

/* The byte that holds a bit; zero past the end of the value. */
static uint8_t byte_holding(const struct entry *entry, uint64_t offset)
{
    const size_t index = (size_t)(offset / 8);
    return index < operand_size(entry) ? entry_value_piece(entry, index).data[0] : 0;
}

static uint8_t mask_of(uint64_t offset)
{
    return (uint8_t)(0x80U >> (offset % 8));
}

static int64_t bit_at(const struct entry *entry, uint64_t offset)
{
    return (byte_holding(entry, offset) & mask_of(offset)) != 0 ? 1 : 0;
}

static void getbit(struct call *call)
{
    uint64_t offset = 0;
    if (!parse_offset(call, &offset)) {
        return;
    }
    const struct entry *entry = operand_get(call);
    if (operand_is_string(call, entry)) {
        reply_integer(call->reply, bit_at(entry, offset));
    }
}

static void setbit(struct call *call)
{
    uint64_t offset = 0;
    int64_t bit = 0;
    if (!parse_offset(call, &offset)) {
        return;
    }
    if (!number_parse_int64(call->arguments[3], &bit) || (bit != 0 && bit != 1)) {
        call_fail(call, "ERR bit is not an integer or out of range");
        return;
    }
    const struct entry *entry = operand_peek(call);
    if (!operand_is_string(call, entry)) {
        return;
    }
    const int64_t old_bit = bit_at(entry, offset);
    const size_t index = (size_t)(offset / 8);
    reply_integer(call->reply, old_bit);
    if (bit == old_bit && index < operand_size(entry)) {
        return;
    }
    const struct bytes key = call->arguments[1];
    const uint8_t flip = bit == old_bit ? 0 : mask_of(offset);
    const uint8_t byte = byte_holding(entry, offset) ^ flip;
    if (call_check(call, txn_write_at(call->txn, call->database, key, index, bytes_of(&byte, 1)))) {
        call_notify(call, EVENT_STRING, "setbit", key);
    }
}

static int64_t count_in_bytes(const uint8_t *data, size_t size)
{
    int64_t count = 0;
    size_t i = 0;
    for (uint64_t word = 0; size - i >= sizeof word; i += sizeof word) {
        memcpy(&word, data + i, sizeof word);
        count += __builtin_popcountll(word);
    }
    for (; i < size; i++) {
        count += __builtin_popcount(data[i]);
    }
    return count;
}

static int64_t count_in_stretch(const struct entry *entry, struct stretch bits)
{
    int64_t count = 0;
    const uint64_t end = bits.start + bits.size;
    for (uint64_t offset = bits.start; offset < end;) {
        const size_t whole_bytes = offset % 8 == 0 ? (size_t)((end - offset) / 8) : 0;
        if (whole_bytes == 0) {
            count += bit_at(entry, offset++);
            continue;
        }
        const struct bytes piece = entry_value_piece(entry, (size_t)(offset / 8));
        const size_t size = piece.size < whole_bytes ? piece.size : whole_bytes;
        count += count_in_bytes(piece.data, size);
        offset += (uint64_t)size * 8;
    }
    return count;
}

/* The bits that `start end [BYTE | BIT]` picks from a value of `size` bytes. */
static bool parse_stretch(struct call *call, uint64_t size, struct stretch *bits)
{
    int64_t indexes[2] = {0, -1};
    if (call->count == 3 || call->count > 5) {
        call_fail_syntax(call);
        return false;
    }
    if (call->count >= 4 && !operand_indexes(call, &call->arguments[2], indexes)) {
        return false;
    }
    const bool has_unit = call->count == 5 && !operand_indexes_cross(indexes);
    if (has_unit && argument_is(call->arguments[4], "bit")) {
        *bits = operand_stretch(indexes, size * 8);
        return true;
    }
    if (has_unit && !argument_is(call->arguments[4], "byte")) {
        call_fail_syntax(call);
        return false;
    }
    const struct stretch bytes = operand_stretch(indexes, size);
    *bits = (struct stretch){bytes.start * 8, bytes.size * 8};
    return true;
}

static void bitcount(struct call *call)
{
    const struct entry *entry = operand_get(call);
    struct stretch bits = {0, 0};
    if (entry == NULL) {
        reply_integer(call->reply, 0);
    } else if (operand_is_string(call, entry) && parse_stretch(call, operand_size(entry), &bits)) {
        reply_integer(call->reply, count_in_stretch(entry, bits));
    }
}

/* clang-format off */
static const struct command commands[] = {
    {"getbit", getbit, 3, COMMAND_READ | COMMAND_FAST, {1, 1, 1}, "key offset",
     "Returns one bit of a value.", NULL},
    {"setbit", setbit, 4, COMMAND_WRITE | COMMAND_GROWS, {1, 1, 1}, "key offset value",
     "Sets or clears one bit of a value, and returns what it was.", NULL},
    {"bitcount", bitcount, -2, COMMAND_READ, {1, 1, 1}, "key [start end [BYTE | BIT]]",
     "Counts the bits that are set in a value or a part of it.", NULL},
    {0},
};
/* clang-format on */

const struct family bit_family = {"bitmap", "Bits", commands};
