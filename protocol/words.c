#include "protocol/words.h"

#include <stdbool.h>

/* Decoding never lengthens a word, so `write` never overtakes `read`. */
struct decoder {
    uint8_t *line;
    size_t size;
    size_t read;
    size_t write;
};

static bool is_space(uint8_t byte)
{
    return byte == ' ' || (byte >= '\t' && byte <= '\r');
}

/* As in Redis, a vertical tab or a form feed is skipped before a word, but does not end one. */
static bool ends_word(uint8_t byte)
{
    return is_space(byte) && byte != '\v' && byte != '\f';
}

static int hex_value(uint8_t byte)
{
    if (byte >= '0' && byte <= '9') {
        return byte - '0';
    }
    const int lower = byte | 0x20;
    return lower >= 'a' && lower <= 'f' ? lower - 'a' + 10 : -1;
}

/* What follows a backslash within double quotes. There is at least one byte of it. */
static uint8_t take_escape(struct decoder *decoder)
{
    const uint8_t *escape = decoder->line + decoder->read++;
    switch (escape[0]) {
    case 'n':
        return '\n';
    case 'r':
        return '\r';
    case 't':
        return '\t';
    case 'b':
        return '\b';
    case 'a':
        return '\a';
    case 'x':
        if (decoder->size - decoder->read >= 2 && hex_value(escape[1]) >= 0 &&
            hex_value(escape[2]) >= 0) {
            decoder->read += 2;
            return (uint8_t)(hex_value(escape[1]) * 16 + hex_value(escape[2]));
        }
        return 'x';
    default:
        return escape[0];
    }
}

/* From after the opening quote to after the closing one. False if that does not end the word. */
static bool take_quoted(struct decoder *decoder, uint8_t quote)
{
    while (decoder->read < decoder->size) {
        uint8_t byte = decoder->line[decoder->read++];
        const bool is_last = decoder->read == decoder->size;
        if (byte == quote) {
            return is_last || is_space(decoder->line[decoder->read]);
        }
        if (byte == '\\' && !is_last && (quote == '"' || decoder->line[decoder->read] == '\'')) {
            byte = take_escape(decoder);
        }
        decoder->line[decoder->write++] = byte;
    }
    return false;
}

enum word_result words_next(uint8_t *line, size_t size, size_t *position, struct span *word)
{
    size_t start = *position;
    while (start < size && is_space(line[start])) {
        start++;
    }
    if (start == size) {
        return WORD_NONE;
    }

    struct decoder decoder = {line, size, start, start};
    while (decoder.read < size && !ends_word(line[decoder.read])) {
        const uint8_t byte = line[decoder.read++];
        if (byte == '"' || byte == '\'') {
            if (!take_quoted(&decoder, byte)) {
                return WORD_UNBALANCED;
            }
            break;
        }
        line[decoder.write++] = byte;
    }
    *position = decoder.read;
    *word = (struct span){start, decoder.write - start};
    return WORD_FOUND;
}
