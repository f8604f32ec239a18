#include "protocol/words.h"

#include <ctype.h>

static uint8_t hex_value(uint8_t digit)
{
    return (uint8_t)(isdigit(digit) ? digit - '0' : tolower(digit) - 'a' + 10);
}

/* What follows a backslash within double quotes: at least one byte. */
static uint8_t take_escape(struct words *words)
{
    const uint8_t *escape = words->next++;
    if (words->end - escape >= 3 && escape[0] == 'x' && isxdigit(escape[1]) &&
        isxdigit(escape[2])) {
        words->next += 2;
        return (uint8_t)(hex_value(escape[1]) << 4 | hex_value(escape[2]));
    }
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
    default:
        return escape[0];
    }
}

/* Copies the rest of a quoted word to `out`, and returns the first byte after the copy. */
static uint8_t *take_quoted(struct words *words, uint8_t quote, uint8_t *out)
{
    while (words->next < words->end) {
        uint8_t byte = *words->next++;
        const bool more = words->next < words->end;
        if (byte == quote) {
            words->unbalanced = more && !isspace(*words->next);
            return out;
        }
        if (byte == '\\' && more && quote == '"') {
            byte = take_escape(words);
        } else if (byte == '\\' && more && *words->next == quote) {
            byte = *words->next++;
        }
        *out++ = byte;
    }
    words->unbalanced = true;
    return out;
}

/* Fewer than isspace takes: a form feed is skipped before a word, but does not end one. */
static bool ends_word(uint8_t byte)
{
    return byte == ' ' || byte == '\t' || byte == '\r' || byte == '\n';
}

bool words_next(struct words *words, const uint8_t **data, size_t *size)
{
    while (words->next < words->end && isspace(*words->next)) {
        words->next++;
    }
    if (words->unbalanced || words->next == words->end) {
        return false;
    }
    uint8_t *out = words->next;
    *data = out;
    while (words->next < words->end && !ends_word(*words->next)) {
        const uint8_t byte = *words->next++;
        if (byte == '"' || byte == '\'') {
            out = take_quoted(words, byte, out);
            break;
        }
        out++;
    }
    *size = (size_t)(out - *data);
    return !words->unbalanced;
}
