/* A rope: a large value, held as a tree of fixed-size pieces.
 *
 * A rope never changes. Writing makes a new one that shares all but the pieces written and the
 * path to them, so a write costs what it changes, and an old version or a reply under way keeps
 * its bytes by holding a reference. Any thread. */
#ifndef MINIKV_INDEX_ROPE_H
#define MINIKV_INDEX_ROPE_H

#include "engine/base/bytes.h"

struct rope;

/* `base` (NULL for an empty one) with `data` at `offset`; a gap reads as zeros. The caller owns one
 * reference to the result. NULL when memory runs out. */
struct rope *rope_write(const struct rope *base, size_t offset, struct bytes data);

struct rope *rope_retain(struct rope *rope);
void rope_release(struct rope *rope);

size_t rope_size(const struct rope *rope);

/* The memory it takes, shared pieces included. */
size_t rope_footprint(const struct rope *rope);

/* The bytes from `offset`, which is below the size, to the end of their piece: at least one. */
struct bytes rope_piece(const struct rope *rope, size_t offset);

#endif
