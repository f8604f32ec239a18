/*   rope -> branch -> branch -> piece      Every piece lies at the same depth and stands for
 *                  \         -> NULL       PIECE_SIZE bytes. Whatever a missing or short piece
 *                   -> ...   -> piece      leaves out reads as zeros. */
#include "engine/index/rope.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "engine/base/memory.h"

enum {
    /* With their headers these fill two of the allocator's sizes exactly. */
    PIECE_SIZE = 8192 - 8,
    FAN_OUT = 31,
};

struct node {
    _Atomic uint32_t references;
    uint32_t size; /* of a piece's data */
};

struct piece {
    struct node node;
    uint8_t data[];
};

struct branch {
    struct node node;
    struct node *children[FAN_OUT];
};

struct rope {
    _Atomic uint32_t references;
    uint32_t height; /* 0 when the root is a piece */
    size_t size;
    struct node *root;
};

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* How many bytes a node of this height stands for. */
static size_t span_of(uint32_t height)
{
    size_t span = PIECE_SIZE;
    for (; height > 0; height--) {
        span *= FAN_OUT;
    }
    return span;
}

static struct node *node_retain(struct node *node)
{
    if (node != NULL) {
        atomic_fetch_add(&node->references, 1);
    }
    return node;
}

static void node_release(struct node *node, uint32_t height)
{
    if (node == NULL || atomic_fetch_sub(&node->references, 1) > 1) {
        return;
    }
    for (size_t i = 0; height > 0 && i < FAN_OUT; i++) {
        node_release(((struct branch *)node)->children[i], height - 1);
    }
    free(node);
}

static struct node *piece_write(const struct piece *base, size_t offset, struct bytes data)
{
    const size_t base_size = base == NULL ? 0 : base->node.size;
    const size_t end = offset + data.size;
    const size_t size = end > base_size ? end : base_size;
    struct piece *piece = malloc(sizeof *piece + size);
    if (piece == NULL) {
        return NULL;
    }
    atomic_init(&piece->node.references, 1);
    piece->node.size = (uint32_t)size;
    if (base != NULL) {
        memcpy(piece->data, base->data, base_size);
    }
    if (offset > base_size) {
        memset(piece->data + base_size, 0, offset - base_size);
    }
    bytes_copy(piece->data + offset, data);
    return &piece->node;
}

static struct branch *branch_copy(const struct branch *base)
{
    struct branch *branch = malloc(sizeof *branch);
    if (branch != NULL) {
        atomic_init(&branch->node.references, 1);
        for (size_t i = 0; i < FAN_OUT; i++) {
            branch->children[i] = base == NULL ? NULL : node_retain(base->children[i]);
        }
    }
    return branch;
}

/* A new node like `base`, which may be NULL, but with `data` at `offset` within its span. */
static struct node *node_write(const struct node *base, uint32_t height, size_t offset,
                               struct bytes data)
{
    if (height == 0) {
        return piece_write((const struct piece *)base, offset, data);
    }
    struct branch *branch = branch_copy((const struct branch *)base);
    if (branch == NULL) {
        return NULL;
    }
    const size_t span = span_of(height - 1);
    for (size_t done = 0; done < data.size;) {
        struct node **child = &branch->children[(offset + done) / span];
        const size_t within = (offset + done) % span;
        const size_t size = smaller(data.size - done, span - within);
        struct node *written =
            node_write(*child, height - 1, within, bytes_of(data.data + done, size));
        if (written == NULL) {
            node_release(&branch->node, height);
            return NULL;
        }
        node_release(*child, height - 1);
        *child = written;
        done += size;
    }
    return &branch->node;
}

/* Adds levels on top until the tree spans the rope's size. */
static bool deepen(struct rope *rope)
{
    while (span_of(rope->height) < rope->size) {
        if (rope->root != NULL) {
            struct branch *top = branch_copy(NULL);
            if (top == NULL) {
                return false;
            }
            top->children[0] = rope->root;
            rope->root = &top->node;
        }
        rope->height++;
    }
    return true;
}

struct rope *rope_write(const struct rope *base, size_t offset, struct bytes data)
{
    struct rope *rope = malloc(sizeof *rope);
    if (rope == NULL) {
        return NULL;
    }
    const size_t end = offset + data.size;
    atomic_init(&rope->references, 1);
    rope->height = base == NULL ? 0 : base->height;
    rope->size = base == NULL || end > base->size ? end : base->size;
    rope->root = base == NULL ? NULL : node_retain(base->root);

    struct node *root = deepen(rope) ? node_write(rope->root, rope->height, offset, data) : NULL;
    node_release(rope->root, rope->height);
    if (root == NULL) {
        free(rope);
        return NULL;
    }
    rope->root = root;
    return rope;
}

struct rope *rope_retain(struct rope *rope)
{
    atomic_fetch_add(&rope->references, 1);
    return rope;
}

void rope_release(struct rope *rope)
{
    if (rope != NULL && atomic_fetch_sub(&rope->references, 1) == 1) {
        node_release(rope->root, rope->height);
        free(rope);
    }
}

size_t rope_size(const struct rope *rope)
{
    return rope->size;
}

size_t rope_footprint(const struct rope *rope)
{
    const size_t full_pieces = rope->size / PIECE_SIZE;
    return memory_footprint(sizeof *rope) + full_pieces * (sizeof(struct piece) + PIECE_SIZE) +
           memory_footprint(sizeof(struct piece) + rope->size % PIECE_SIZE) +
           (full_pieces / FAN_OUT + rope->height) * sizeof(struct branch);
}

struct bytes rope_piece(const struct rope *rope, size_t offset)
{
    static const uint8_t zeros[PIECE_SIZE];

    const struct node *node = rope->root;
    size_t span = span_of(rope->height);
    while (node != NULL && span > PIECE_SIZE) {
        span /= FAN_OUT;
        node = ((const struct branch *)node)->children[offset / span % FAN_OUT];
    }
    const size_t within = offset % PIECE_SIZE;
    if (node != NULL && within < node->size) {
        return bytes_of(((const struct piece *)node)->data + within, node->size - within);
    }
    return bytes_of(zeros, smaller(PIECE_SIZE - within, rope->size - offset));
}
