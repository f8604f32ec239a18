/* Glob patterns, as Redis reads them. Any thread.
 *
 *   *       any run of bytes          [abc] [a-c]   one of these bytes
 *   ?       any one byte              [^abc]        any other byte
 *   \x      x itself
 *
 * No pattern is malformed: a class that is never closed runs to the end, and a final backslash
 * stands for itself. Empty text matches the empty pattern and no other, not even "*". */
#ifndef MINIKV_BASE_GLOB_H
#define MINIKV_BASE_GLOB_H

#include "engine/base/bytes.h"

/* Time grows at worst with the product of the two sizes. Neither allocates nor recurses. */
bool glob_match(struct bytes pattern, struct bytes text);

/* The same, with ASCII letters of either case alike. */
bool glob_match_folded(struct bytes pattern, struct bytes text);

/* The bytes that every text accepted by glob_match starts with, as far as `capacity` goes. Escapes
 * are undone, which is why they are copied to `out`. */
struct bytes glob_literal_prefix(struct bytes pattern, uint8_t *out, size_t capacity);

#endif
