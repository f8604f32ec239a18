/* The nodes of the tree, shared by the files that search, change and build it.
 *
 * The separators on either side of a node, its fences, bound its keys, so all of them start with
 * whatever the fences share. A node skips that much and keeps the next four bytes of each key, its
 * head, as an integer. A search compares heads, and follows an id to its key only on a tie.
 *
 *   branch:  child 0 | separator 0 | child 1 | ...      child 0 < separator 0 <= child 1
 *   leaf:    id 0 | id 1 | ... */
#ifndef MINIKV_INDEX_ORDER_NODE_H
#define MINIKV_INDEX_ORDER_NODE_H

#include "engine/index/order.h"

enum {
    LEAF_CAPACITY = 127,
    BRANCH_CAPACITY = 50, /* separators; there is one child more */
    NODE_SIZE = 1024,
};

/* The skip of a node whose heads are not set: node_fit will set them. */
#define NO_SKIP UINT32_MAX

struct separator {
    uint32_t size;
    uint8_t data[];
};

struct order_node {
    uint32_t skip;
    uint16_t count;
    bool is_leaf;
    union {
        struct {
            uint32_t heads[LEAF_CAPACITY];
            uint32_t ids[LEAF_CAPACITY];
        } leaf;
        struct {
            uint32_t heads[BRANCH_CAPACITY];
            struct separator *separators[BRANCH_CAPACITY];
            struct order_node *children[BRANCH_CAPACITY + 1];
        } branch;
    };
};

static_assert(sizeof(struct order_node) == NODE_SIZE, "a node fills its allocation");

/* NULL where there is no bound. */
struct fences {
    const struct separator *lower;
    const struct separator *upper;
};

static inline struct fences node_child_fences(const struct order_node *branch, size_t child,
                                              struct fences fences)
{
    return (struct fences){
        child == 0 ? fences.lower : branch->branch.separators[child - 1],
        child == branch->count ? fences.upper : branch->branch.separators[child],
    };
}

static inline void node_prefetch(const struct order_node *node)
{
    for (size_t line = 0; line < NODE_SIZE; line += CACHE_LINE) {
        __builtin_prefetch((const uint8_t *)node + line);
    }
}

/* A node without keys or children. NULL when memory runs out. */
struct order_node *node_create(struct order *order, bool is_leaf);
void node_free(struct order *order, struct order_node *node);

/* Frees a node with all below it; children and separators may be NULL. */
void node_destroy(struct order *order, struct order_node *node);

/* The shortest separator above the key of one id and not above that of the next. */
struct separator *separator_create(struct order *order, uint32_t left_id, uint32_t right_id);
void separator_free(struct order *order, struct separator *separator);

static inline struct bytes separator_bytes(const struct separator *separator)
{
    return bytes_of(separator->data, separator->size);
}

uint32_t node_head(const struct order_node *node, struct bytes key);

/* Sets the node's skip from its fences, and its heads to match if that changes it. */
void node_fit(const struct order *order, struct order_node *node, struct fences fences);

/* How many of the node's keys or separators precede a gap that lies within its fences. */
size_t node_search(const struct order *order, const struct order_node *node, struct order_gap gap);

#endif
