/* Builds the tree from the top down, with some room left in every node. */
#include "engine/index/order_node.h"

enum {
    LEAF_FILL = LEAF_CAPACITY * 7 / 8,
    BRANCH_FILL = BRANCH_CAPACITY * 7 / 8,
};

static struct order_node *build(struct order *order, const uint32_t *ids, size_t count, size_t span,
                                struct fences fences);

static bool fill_branch(struct order *order, struct order_node *branch, const uint32_t *ids,
                        size_t count, size_t child_span, struct fences fences)
{
    assert(child_span >= LEAF_FILL);
    const size_t children = (count + child_span - 1) / child_span;
    branch->count = (uint16_t)(children - 1);
    for (size_t i = 0; i < children; i++) {
        const size_t start = count * i / children;
        const size_t end = count * (i + 1) / children;
        if (end < count) {
            branch->branch.separators[i] = separator_create(order, ids[end - 1], ids[end]);
            if (branch->branch.separators[i] == NULL) {
                return false;
            }
        }
        branch->branch.children[i] = build(order, ids + start, end - start, child_span,
                                           node_child_fences(branch, i, fences));
        if (branch->branch.children[i] == NULL) {
            return false;
        }
    }
    return true;
}

/* `span` is how many ids a node at this level has room for. */
static struct order_node *build(struct order *order, const uint32_t *ids, size_t count, size_t span,
                                struct fences fences)
{
    struct order_node *node = node_create(order, span == LEAF_FILL);
    if (node == NULL) {
        return NULL;
    }
    if (node->is_leaf) {
        node->count = (uint16_t)count;
        memcpy(node->leaf.ids, ids, count * sizeof *ids);
    } else if (!fill_branch(order, node, ids, count, span / BRANCH_FILL, fences)) {
        node_destroy(order, node);
        return NULL;
    }
    node->skip = NO_SKIP;
    node_fit(order, node, fences);
    return node;
}

bool order_build(struct order *order, const uint32_t *ids, size_t count)
{
    assert(order->root == NULL);
    size_t span = LEAF_FILL;
    while (span < count) {
        span *= BRANCH_FILL;
    }
    order->root = build(order, ids, count, span, (struct fences){0});
    return order->root != NULL;
}
