#include "engine/base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <unistd.h>

enum {
    READ_SIZE = 4096
};

struct wide_encoding {
    const char *name;
    const char *mark;
    const char *ascii; /* an ASCII character: 'x' for its byte, '0' for each zero */
};

/* UTF-32 comes first, because its little-endian forms start like UTF-16's. */
static const struct wide_encoding WIDE_ENCODINGS[] = {
    {"UTF-32LE", "\xff\xfe\0\0", "x000"},
    {"UTF-32BE", "\0\0\xfe\xff", "000x"},
    {"UTF-16LE", "\xff\xfe", "x0"},
    {"UTF-16BE", "\xfe\xff", "0x"},
};

static bool starts_in(struct bytes raw, const struct wide_encoding *encoding)
{
    const size_t unit = strlen(encoding->ascii);
    if (bytes_has_prefix(raw, bytes_of(encoding->mark, unit))) {
        return true;
    }
    for (size_t i = 0; i < unit; i++) {
        if (i == raw.size || (raw.data[i] == 0) != (encoding->ascii[i] == '0')) {
            return false;
        }
    }
    return true;
}

static enum minikv_status convert(struct bytes raw, const char *encoding, struct buffer *text,
                                  struct error *error)
{
    /* Two bytes become three at most. */
    if (!buffer_reserve(text, raw.size + raw.size / 2)) {
        return error_no_memory(error);
    }
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1) {
        return error_system(error, errno, "cannot read %s here; save it as UTF-8", encoding);
    }
    char *input; /* iconv does not write through it, whatever its prototype says */
    memcpy((void *)&input, (const void *)&raw.data, sizeof input);
    size_t input_left = raw.size;
    char *output = (char *)text->data;
    size_t output_left = text->capacity;
    const size_t result = iconv(converter, &input, &input_left, &output, &output_left);
    (void)iconv_close(converter);
    if (result == (size_t)-1) {
        return error_set(error, MINIKV_INVALID_VALUE, "broken %s at byte %zu; save it as UTF-8",
                         encoding, raw.size - input_left);
    }
    text->size = text->capacity - output_left;
    return MINIKV_OK;
}

static enum minikv_status to_utf8(struct bytes raw, struct buffer *text, struct error *error)
{
    text->size = 0;
    for (size_t i = 0; i < sizeof WIDE_ENCODINGS / sizeof WIDE_ENCODINGS[0]; i++) {
        if (starts_in(raw, &WIDE_ENCODINGS[i])) {
            return convert(raw, WIDE_ENCODINGS[i].name, text, error);
        }
    }
    return buffer_append(text, raw) ? MINIKV_OK : error_no_memory(error);
}

static enum minikv_status tidy(struct buffer *text, struct error *error)
{
    const struct bytes mark = bytes_of_text("\xef\xbb\xbf");
    size_t kept = 0;
    size_t line = 1;
    bool after_return = false;
    size_t i = bytes_has_prefix(buffer_bytes(text), mark) ? mark.size : 0;
    for (; i < text->size; i++) {
        const uint8_t byte = text->data[i];
        if (byte == 0) {
            return error_set(error, MINIKV_INVALID_VALUE,
                             "not a text file: line %zu holds a zero byte", line);
        }
        if (byte != '\n' || !after_return) {
            text->data[kept++] = byte == '\r' ? '\n' : byte;
            line += byte == '\r' || byte == '\n';
        }
        after_return = byte == '\r';
    }
    text->size = kept;
    if (!buffer_reserve(text, 1)) {
        return error_no_memory(error);
    }
    text->data[kept] = 0;
    return MINIKV_OK;
}

enum minikv_status text_decode(struct bytes raw, struct buffer *text, struct error *error)
{
    const enum minikv_status status = to_utf8(raw, text, error);
    return status == MINIKV_OK ? tidy(text, error) : status;
}

static enum minikv_status read_all(int descriptor, size_t limit, struct buffer *raw,
                                   struct error *error)
{
    while (raw->size <= limit) {
        if (!buffer_reserve(raw, READ_SIZE)) {
            return error_no_memory(error);
        }
        const ssize_t size = read(descriptor, raw->data + raw->size, raw->capacity - raw->size);
        if (size == 0) {
            return MINIKV_OK;
        }
        if (size > 0) {
            raw->size += (size_t)size;
        } else if (errno != EINTR) {
            return error_system(error, errno, "cannot read it");
        }
    }
    return error_set(error, MINIKV_VALUE_TOO_LARGE, "larger than the limit of %zu bytes", limit);
}

enum minikv_status text_read(int descriptor, size_t limit, struct buffer *text, struct error *error)
{
    struct buffer raw = {0};
    enum minikv_status status = read_all(descriptor, limit, &raw, error);
    if (status == MINIKV_OK) {
        status = text_decode(buffer_bytes(&raw), text, error);
    }
    buffer_free(&raw);
    return status;
}

enum minikv_status text_read_file(const char *path, size_t limit, struct buffer *text,
                                  struct error *error)
{
    const int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0) {
        return error_system(error, errno, "cannot open it");
    }
    const enum minikv_status status = text_read(descriptor, limit, text, error);
    (void)close(descriptor);
    return status;
}

bool text_next_part(struct bytes *rest, char separator, struct bytes *part)
{
    if (rest->size == 0) {
        return false;
    }
    const uint8_t *end = memchr(rest->data, separator, rest->size);
    *part = bytes_of(rest->data, end == NULL ? rest->size : (size_t)(end - rest->data));
    const size_t taken = part->size + (end != NULL);
    *rest = bytes_of(rest->data + taken, rest->size - taken);
    return true;
}

bool text_is_word(struct bytes text, const char *word)
{
    for (size_t i = 0; i < text.size; i++) {
        const uint8_t byte = text.data[i];
        const int lower = byte >= 'A' && byte <= 'Z' ? byte - 'A' + 'a' : byte;
        if (word[i] == '\0' || lower != word[i]) {
            return false;
        }
    }
    return word[text.size] == '\0';
}

size_t text_character_size(struct bytes text)
{
    static const uint32_t SMALLEST[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    if (text.size == 0) {
        return 0;
    }
    const uint8_t first = text.data[0];
    if (first < 0x80) {
        return 1;
    }
    const size_t size = (size_t)2 + (first >= 0xe0) + (first >= 0xf0);
    if (first < 0xc0 || first > 0xf7 || size > text.size) {
        return 0;
    }
    uint32_t code = first & (0x7fU >> size);
    for (size_t i = 1; i < size; i++) {
        if ((text.data[i] & 0xc0) != 0x80) {
            return 0;
        }
        code = code << 6 | (text.data[i] & 0x3fU);
    }
    const bool surrogate = code >= 0xd800 && code <= 0xdfff;
    return code < SMALLEST[size] || code > 0x10ffff || surrogate ? 0 : size;
}

bool text_is_utf8(struct bytes text)
{
    while (text.size > 0) {
        const size_t size = text_character_size(text);
        if (size == 0) {
            return false;
        }
        text = bytes_of(text.data + size, text.size - size);
    }
    return true;
}
