#include "engine/index/order_node.h"

#include <stdlib.h>

enum {
    TIES_WORTH_PREFETCHING = 8
};

struct order_node *node_create(struct order *order, bool is_leaf)
{
    struct order_node *node = calloc(1, sizeof *node);
    if (node != NULL) {
        node->is_leaf = is_leaf;
        order->footprint += sizeof *node;
    }
    return node;
}

void node_free(struct order *order, struct order_node *node)
{
    if (node != NULL) {
        order->footprint -= sizeof *node;
        free(node);
    }
}

void node_destroy(struct order *order, struct order_node *node)
{
    if (node != NULL && !node->is_leaf) {
        for (size_t i = 0; i < node->count; i++) {
            separator_free(order, node->branch.separators[i]);
            node_destroy(order, node->branch.children[i]);
        }
        node_destroy(order, node->branch.children[node->count]);
    }
    node_free(order, node);
}

struct separator *separator_create(struct order *order, uint32_t left_id, uint32_t right_id)
{
    const struct bytes right = slots_key(order->slots, right_id);
    const size_t size = bytes_shared_prefix(slots_key(order->slots, left_id), right) + 1;
    struct separator *separator = malloc(sizeof *separator + size);
    if (separator != NULL) {
        separator->size = (uint32_t)size;
        memcpy(separator->data, right.data, size);
        order->footprint += memory_footprint(sizeof *separator + size);
    }
    return separator;
}

void separator_free(struct order *order, struct separator *separator)
{
    if (separator != NULL) {
        order->footprint -= memory_footprint(sizeof *separator + separator->size);
        free(separator);
    }
}

static struct bytes key_at(const struct order *order, const struct order_node *node, size_t at)
{
    return node->is_leaf ? slots_key(order->slots, node->leaf.ids[at])
                         : separator_bytes(node->branch.separators[at]);
}

/* Four bytes from `skip` on, the first most significant, with `padding` for those past the end. */
static uint32_t head_of(struct bytes key, size_t skip, uint8_t padding)
{
    uint32_t head = 0;
    for (size_t i = skip; i < skip + sizeof head; i++) {
        head = head << 8 | (i < key.size ? key.data[i] : padding);
    }
    return head;
}

uint32_t node_head(const struct order_node *node, struct bytes key)
{
    return head_of(key, node->skip, 0);
}

void node_fit(const struct order *order, struct order_node *node, struct fences fences)
{
    size_t skip = 0;
    if (fences.lower != NULL && fences.upper != NULL) {
        skip = bytes_shared_prefix(separator_bytes(fences.lower), separator_bytes(fences.upper));
    }
    if (skip == node->skip) {
        return;
    }
    node->skip = (uint32_t)skip;
    uint32_t *heads = node->is_leaf ? node->leaf.heads : node->branch.heads;
    if (node->is_leaf) {
        slots_prefetch(order->slots, node->leaf.ids, node->count);
    }
    for (size_t i = 0; i < node->count; i++) {
        heads[i] = node_head(node, key_at(order, node, i));
    }
}

bool order_precedes(struct bytes key, struct order_gap gap)
{
    if (gap.side == ORDER_AFTER_PREFIX && key.size > gap.key.size) {
        key.size = gap.key.size;
    }
    const int order = bytes_compare(key, gap.key);
    return gap.side == ORDER_BEFORE ? order < 0 : order <= 0;
}

size_t node_search(const struct order *order, const struct order_node *node, struct order_gap gap)
{
    const uint32_t *heads = node->is_leaf ? node->leaf.heads : node->branch.heads;
    const uint32_t head = head_of(gap.key, node->skip, gap.side == ORDER_AFTER_PREFIX ? 0xff : 0);

    /* The heads first, without a branch that could be mispredicted; then any that tie. */
    size_t low = 0;
    for (size_t width = node->count; width > 0; width /= 2) {
        low += (size_t)(heads[low + width / 2] < head) * ((width + 1) / 2);
    }
    size_t high = low;
    while (high < node->count && heads[high] == head) {
        high++;
    }
    if (node->is_leaf && high - low > 1 && high - low <= TIES_WORTH_PREFETCHING) {
        slots_prefetch(order->slots, node->leaf.ids + low, high - low);
    }
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (order_precedes(key_at(order, node, middle), gap)) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}
