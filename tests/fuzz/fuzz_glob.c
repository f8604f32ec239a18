/* The input is a pattern, a line break and a text. Besides looking for faults, this checks the
 * matcher's shortcut, of going back to the latest star only, against trying every split. */
#include <stdlib.h>

#include "engine/base/glob.h"

enum {
    SPLIT_LIMIT = 12 /* the longest text that is worth trying every split of */
};

static void require(bool condition)
{
    if (!condition) {
        abort();
    }
}

static struct bytes after(struct bytes whole, size_t size)
{
    return bytes_of(whole.data + size, whole.size - size);
}

/* How many bytes the first element of a pattern takes. */
static size_t element_size(struct bytes pattern)
{
    if (pattern.data[0] != '[') {
        return pattern.data[0] == '\\' && pattern.size >= 2 ? 2 : 1;
    }
    size_t at = pattern.size >= 2 && pattern.data[1] == '^' ? 2 : 1;
    while (at < pattern.size && pattern.data[at] != ']') {
        const size_t left = pattern.size - at;
        at += pattern.data[at] == '\\' && left >= 2      ? 2
              : left >= 3 && pattern.data[at + 1] == '-' ? 3
                                                         : 1;
    }
    return at < pattern.size ? at + 1 : at;
}

/* Bit N of `reachable` says that the elements so far can account for the first N bytes. */
static bool matches_some_split(struct bytes pattern, struct bytes text)
{
    uint32_t reachable = 1;
    for (; pattern.size > 0; pattern = after(pattern, element_size(pattern))) {
        const struct bytes element = bytes_of(pattern.data, element_size(pattern));
        uint32_t next = 0;
        for (size_t i = 0; i <= text.size; i++) {
            if ((reachable >> i & 1) == 0) {
                continue;
            }
            if (element.data[0] == '*') {
                next |= UINT32_MAX << i;
            } else if (i < text.size && glob_match(element, bytes_of(text.data + i, 1))) {
                next |= 2U << i;
            }
        }
        reachable = next;
    }
    return (reachable >> text.size & 1) != 0;
}

/* An allocation of its own, so that the sanitizer sees a read past its end. */
static uint8_t *isolate(struct bytes bytes)
{
    uint8_t *copy = malloc(bytes.size);
    require(copy != NULL);
    bytes_copy(copy, bytes);
    return copy;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const uint8_t *newline = size == 0 ? NULL : memchr(data, '\n', size);
    if (newline == NULL || newline == data) {
        return 0;
    }
    const size_t pattern_size = (size_t)(newline - data);
    uint8_t *copy = isolate(bytes_of(data, pattern_size));
    const struct bytes pattern = bytes_of(copy, pattern_size);
    const struct bytes text = after(bytes_of(data, size), pattern_size + 1);

    const bool matched = glob_match(pattern, text);
    (void)glob_match_folded(pattern, text);
    uint8_t space[16];
    require(!matched || bytes_has_prefix(text, glob_literal_prefix(pattern, space, sizeof space)));
    require(text.size == 0 || text.size > SPLIT_LIMIT ||
            matched == matches_some_split(pattern, text));
    free(copy);
    return 0;
}
