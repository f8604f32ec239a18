/* The B-tree behind members.h, shared by the files that read and write it.
 *
 *   branch:  children, and for each its first leaf, whose first name serves as the separator
 *   leaf:    | name size | value size | name | value | ...      sizes are varints
 *
 * A large member has a leaf to itself, so that changing its neighbours never copies it. A node goes
 * when it is empty; thin ones are not merged. */
#ifndef MINIKV_INDEX_MEMBERS_NODE_H
#define MINIKV_INDEX_MEMBERS_NODE_H

#include <assert.h>

#include "engine/base/varint.h"
#include "engine/index/members.h"

enum {
    MEMBERS_FAN_OUT = 14, /* a branch is then 256 bytes */
};

struct members {
    uint32_t references;
    uint16_t height; /* 0 for a leaf */
    uint16_t width;  /* members of a leaf, children of a branch */
};

struct members_leaf {
    struct members node;
    uint32_t size;
    uint8_t data[];
};

struct members_child {
    struct members *node;
    const struct members_leaf *first_leaf;
};

struct members_branch {
    struct members node;
    size_t count;
    size_t footprint;
    struct members *next_in_backlog;
    struct members_child children[MEMBERS_FAN_OUT];
};

static inline const struct members_branch *members_as_branch(const struct members *node)
{
    return (const struct members_branch *)node;
}

static inline struct bytes members_packed(const struct members *node)
{
    assert(node != NULL);
    const struct members_leaf *leaf = (const struct members_leaf *)node;
    return bytes_of(leaf->data, leaf->size);
}

/* Takes one member off the front of a leaf's bytes. */
static inline struct member members_unpack(struct bytes *packed)
{
    uint64_t name_size = 0;
    uint64_t value_size = 0;
    varint_take(packed, &name_size);
    varint_take(packed, &value_size);
    const uint8_t *name = packed->data;
    *packed = bytes_of(name + name_size + value_size, packed->size - name_size - value_size);
    return (struct member){bytes_of(name, name_size), bytes_of(name + name_size, value_size)};
}

/* The child that `name` is in, or would go to. */
size_t members_child_for(const struct members_branch *branch, struct bytes name);

/* Where a name is in a leaf, or would go. */
struct members_spot {
    size_t rank;
    struct bytes before; /* the packed members on either side */
    struct bytes after;
    bool found;
    struct bytes value;
};

struct members_spot members_search_leaf(const struct members *leaf, struct bytes name);

#endif
