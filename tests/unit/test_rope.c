#include <stdlib.h>

#include "engine/index/rope.h"
#include "tests/support/random.h"
#include "tests/support/test.h"

enum {
    SPAN = 600 * 1000 /* three levels */
};

static void assert_holds(const struct rope *rope, const uint8_t *expected, size_t size)
{
    ck_assert_uint_eq(rope_size(rope), size);
    for (size_t offset = 0; offset < size;) {
        const struct bytes piece = rope_piece(rope, offset);
        ck_assert(piece.size > 0 && piece.size <= size - offset);
        assert_bytes_equal(piece, bytes_of(expected + offset, piece.size));
        offset += piece.size;
    }
}

TEST(a_write_makes_the_new_value_and_leaves_the_old_one_alone)
{
    struct rng rng = rng_for_test();
    uint8_t *before = test_keep(calloc(1, SPAN));
    uint8_t *after = test_keep(calloc(1, SPAN));
    struct rope *rope = rope_write(NULL, 0, LITERAL(""));
    size_t size = 0;
    for (size_t round = 1; round <= 200; round++) {
        const size_t end = rng_below(&rng, SPAN * round / 200);
        const size_t length = rng_below(&rng, rng_one_in(&rng, 2) ? 10 : 30000) % (end + 1);
        rng_fill(&rng, after + end - length, length);
        struct rope *next = rope_write(rope, end - length, bytes_of(after + end - length, length));

        assert_holds(rope, before, size);
        size = end > size ? end : size;
        assert_holds(next, after, size);
        memcpy(before, after, SPAN);
        rope_release(rope);
        rope = next;
    }
    rope_release(rope);
}

TEST(a_small_write_shares_the_pieces_that_it_does_not_touch)
{
    struct rope *old = rope_write(NULL, 0, bytes_of(test_keep(calloc(1, SPAN)), SPAN));
    struct rope *new = rope_write(old, SPAN / 2, LITERAL("x"));
    size_t copied = 0;
    for (size_t offset = 0; offset < SPAN; offset += rope_piece(new, offset).size) {
        copied += rope_piece(new, offset).data != rope_piece(old, offset).data;
    }
    ck_assert_uint_eq(copied, 1);
    rope_release(old);
    rope_release(new);
}
