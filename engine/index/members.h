/* Members: the body of a container, as named values in the byte order of their names.
 *
 * Like a rope, it never changes. A write makes a new one that shares all but one leaf and the path
 * to it, so views, rollback and COPY need nothing more than they do for a string. A small container
 * is a single packed leaf. NULL is the empty one.
 *
 * Any thread may read one that a view has lent it. Only the writer makes, retains and releases. */
#ifndef MINIKV_INDEX_MEMBERS_H
#define MINIKV_INDEX_MEMBERS_H

#include "engine/base/bytes.h"

struct members;

/* The bytes belong to the container. */
struct member {
    struct bytes name;
    struct bytes value;
};

size_t members_count(const struct members *members);

/* False if there is no such member. `value` may be NULL. */
bool members_find(const struct members *members, struct bytes name, struct bytes *value);

/* How many names are below `name`, or with `inclusive` not above it. */
size_t members_rank(const struct members *members, struct bytes name, bool inclusive);

/* Goes through the members in order. Start it as {members, rank of the first one wanted}. */
struct members_cursor {
    const struct members *members;
    size_t rank;
    struct bytes rest_of_leaf;
};

/* False when there are no more. */
bool members_next(struct members_cursor *cursor, struct member *member);

/* The memory it takes, shared nodes included. */
size_t members_footprint(const struct members *members);

/* `base` with the member set to `value`, or without it if that is NULL. The caller owns one
 * reference to `result`. False when memory runs out. */
bool members_write(struct members *base, struct bytes name, const struct bytes *value,
                   struct members **result);

struct members *members_retain(struct members *members);

/* Frees what nothing else shares. Given a `backlog`, it does a bounded amount of that and leaves
 * the rest there, for members_free_backlog to take a slice at a time until it is NULL. */
void members_release(struct members *members, struct members **backlog);
void members_free_backlog(struct members **backlog, size_t nodes);

#endif
