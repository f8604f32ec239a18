/* What is accepted, and the text of each error, are Redis's. So the byte after a carriage return
 * and the two after a bulk string are skipped unread. */
#include "protocol/parser.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    SMALLEST_CAPACITY = 8,
    DIGIT_LIMIT = 18, /* any number this long fits an int64_t */
};

#define NOT_A_NUMBER INT64_MIN

static enum parser_result fail(struct parser *parser, const char *cause)
{
    (void)snprintf(parser->error, sizeof parser->error, "Protocol error: %s", cause);
    return PARSER_FAILED;
}

static enum parser_result grow(struct parser *parser)
{
    if (parser->capacity >= PARSER_ARGUMENT_LIMIT) {
        return fail(parser, "invalid multibulk length");
    }
    const size_t capacity = parser->capacity == 0 ? SMALLEST_CAPACITY : parser->capacity * 2;
    struct span *arguments = realloc(parser->arguments, capacity * sizeof *arguments);
    if (arguments == NULL) {
        return fail(parser, "out of memory for the arguments");
    }
    parser->arguments = arguments;
    parser->capacity = capacity;
    return PARSER_COMPLETE;
}

static enum parser_result add_argument(struct parser *parser, struct span argument)
{
    if (parser->count == parser->capacity && grow(parser) == PARSER_FAILED) {
        return PARSER_FAILED;
    }
    parser->arguments[parser->count++] = argument;
    return PARSER_COMPLETE;
}

/* Finds the `terminator` of the line at the parser's position, looking at no byte twice. */
static enum parser_result find_line_end(struct parser *parser, const uint8_t *frame, size_t size,
                                        uint8_t terminator, const char *too_long, size_t *end)
{
    const size_t from = parser->searched > parser->position ? parser->searched : parser->position;
    const uint8_t *found = memchr(frame + from, terminator, size - from);
    *end = found != NULL ? (size_t)(found - frame) : size;
    parser->searched = *end;
    if (*end - parser->position > PARSER_LINE_LIMIT) {
        return fail(parser, too_long);
    }
    return found != NULL ? PARSER_COMPLETE : PARSER_INCOMPLETE;
}

/* Reads as many digits as make a number without a leading zero, and returns how many that was. */
static size_t read_digits(const uint8_t *text, size_t size, int64_t *value)
{
    const size_t limit = size < DIGIT_LIMIT ? size : DIGIT_LIMIT;
    size_t count = 0;
    int64_t number = 0;
    while (count < limit && text[count] >= '0' && text[count] <= '9') {
        number = number * 10 + (text[count++] - '0');
        if (number == 0) {
            break;
        }
    }
    *value = number;
    return count;
}

/* A length that is negative, malformed or not all there yet. */
static enum parser_result read_odd_length(struct parser *parser, const uint8_t *frame, size_t size,
                                          const char *too_long, int64_t *length)
{
    size_t end = 0;
    const enum parser_result result = find_line_end(parser, frame, size, '\r', too_long, &end);
    if (result != PARSER_COMPLETE) {
        return result;
    }
    if (end + 2 > size) {
        return PARSER_INCOMPLETE;
    }
    const uint8_t *text = frame + parser->position + 1;
    const size_t text_size = end - parser->position - 1;
    int64_t magnitude = 0;
    const bool is_negative = text[0] == '-' &&
                             read_digits(text + 1, text_size - 1, &magnitude) == text_size - 1 &&
                             magnitude != 0;
    *length = is_negative ? -magnitude : NOT_A_NUMBER;
    parser->position = end + 2;
    return PARSER_COMPLETE;
}

/* Reads the line at the parser's position: a type byte, which is there, and a number. */
static inline enum parser_result read_length(struct parser *parser, const uint8_t *frame,
                                             size_t size, const char *too_long, int64_t *length)
{
    const size_t start = parser->position + 1;
    const size_t end = start + read_digits(frame + start, size - start, length);
    if (end == start || end + 2 > size || frame[end] != '\r') {
        return read_odd_length(parser, frame, size, too_long, length);
    }
    parser->position = end + 2;
    return PARSER_COMPLETE;
}

static enum parser_result read_array_header(struct parser *parser, const uint8_t *frame,
                                            size_t size, struct parser_limits limits)
{
    int64_t count = 0;
    const enum parser_result result =
        read_length(parser, frame, size, "too big mbulk count string", &count);
    if (result != PARSER_COMPLETE) {
        return result;
    }
    if (count == NOT_A_NUMBER || count > INT32_MAX) {
        return fail(parser, "invalid multibulk length");
    }
    if (limits.is_guest && count > PARSER_GUEST_ARGUMENT_LIMIT) {
        return fail(parser, "unauthenticated multibulk length");
    }
    parser->expected = count < 0 ? 0 : (size_t)count;
    return PARSER_COMPLETE;
}

static enum parser_result read_bulk_header(struct parser *parser, const uint8_t *frame, size_t size,
                                           struct parser_limits limits)
{
    if (parser->position == size) {
        return PARSER_INCOMPLETE;
    }
    const uint8_t type = frame[parser->position];
    if (type != '$') {
        char cause[] = "expected '$', got ' '";
        cause[sizeof cause - 3] = (char)(type == '\0' ? ' ' : type);
        return fail(parser, cause);
    }
    int64_t length = 0;
    const enum parser_result result =
        read_length(parser, frame, size, "too big bulk count string", &length);
    if (result != PARSER_COMPLETE) {
        return result;
    }
    if (length < 0 || (uint64_t)length > limits.bulk_size) {
        return fail(parser, "invalid bulk length");
    }
    if (limits.is_guest && length > PARSER_GUEST_BULK_LIMIT) {
        return fail(parser, "unauthenticated bulk length");
    }
    parser->bulk_end = parser->position + (size_t)length + 2;
    return PARSER_COMPLETE;
}

static enum parser_result read_bulk(struct parser *parser, const uint8_t *frame, size_t size,
                                    struct parser_limits limits)
{
    if (parser->bulk_end == 0) {
        const enum parser_result result = read_bulk_header(parser, frame, size, limits);
        if (result != PARSER_COMPLETE) {
            return result;
        }
    }
    if (parser->bulk_end > size) {
        return PARSER_INCOMPLETE;
    }
    const struct span argument = {parser->position, parser->bulk_end - 2 - parser->position};
    parser->position = parser->bulk_end;
    parser->bulk_end = 0;
    return add_argument(parser, argument);
}

static enum parser_result parse_array(struct parser *parser, const uint8_t *frame, size_t size,
                                      struct parser_limits limits)
{
    enum parser_result result = PARSER_COMPLETE;
    if (parser->position == 0) {
        result = read_array_header(parser, frame, size, limits);
    }
    while (result == PARSER_COMPLETE && parser->count < parser->expected) {
        result = read_bulk(parser, frame, size, limits);
    }
    return result;
}

static enum parser_result parse_inline(struct parser *parser, uint8_t *frame, size_t size)
{
    size_t end = 0;
    enum parser_result result =
        find_line_end(parser, frame, size, '\n', "too big inline request", &end);
    size_t position = 0;
    while (result == PARSER_COMPLETE) {
        struct span word;
        const enum word_result found = words_next(frame, end, &position, &word);
        if (found == WORD_NONE) {
            parser->position = end + 1;
            break;
        }
        result = found == WORD_FOUND ? add_argument(parser, word)
                                     : fail(parser, "unbalanced quotes in request");
    }
    return result;
}

enum parser_result parser_parse(struct parser *parser, uint8_t *frame, size_t size,
                                struct parser_limits limits)
{
    if (parser->position == 0) {
        parser->count = 0;
    }
    const enum parser_result result = frame[0] == '*' ? parse_array(parser, frame, size, limits)
                                                      : parse_inline(parser, frame, size);
    if (result == PARSER_COMPLETE) {
        parser->frame_size = parser->position;
        parser->position = 0;
        parser->searched = 0;
    }
    return result;
}

void parser_reset(struct parser *parser)
{
    *parser = (struct parser){.arguments = parser->arguments, .capacity = parser->capacity};
}

void parser_free(struct parser *parser)
{
    free(parser->arguments);
    *parser = (struct parser){0};
}
