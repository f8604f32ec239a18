#include "engine/base/buffer.h"
#include "protocol/reply.h"
#include "tests/support/test.h"

/* A value that comes three bytes at a time. */
struct value {
    const char *text;
    int releases;
};

static size_t piece(const void *object, size_t offset, const uint8_t **data)
{
    const struct value *value = object;
    *data = (const uint8_t *)value->text + offset;
    return 3 - offset % 3;
}

static void release(void *object)
{
    ((struct value *)object)->releases++;
}

static const struct reply_source source = {piece, release};

/* Takes up to `size` bytes, as a socket with that much room would. */
static void send_some(struct reply *reply, size_t size, struct buffer *sent)
{
    struct iovec vectors[3];
    const size_t count = reply_gather(reply, vectors, TEST_COUNT(vectors));
    size_t taken = 0;
    for (size_t i = 0; i < count; i++) {
        const size_t part = vectors[i].iov_len < size - taken ? vectors[i].iov_len : size - taken;
        buffer_append(sent, bytes_of(vectors[i].iov_base, part));
        taken += part;
    }
    const size_t pending = reply_pending(reply);
    reply_consume(reply, taken);
    ck_assert_uint_eq(reply_pending(reply), pending - taken);
}

static struct bytes finish(struct reply *reply, size_t step, struct buffer sent)
{
    while (reply_pending(reply) > 0) {
        send_some(reply, step, &sent);
    }
    reply_free(reply);
    return bytes_of(test_keep(sent.data), sent.size);
}

#define EXPECT(reply, text) \
    assert_bytes_equal(finish(reply, 100, (struct buffer){0}), LITERAL(text))

static void add_one_of_each(struct reply *reply)
{
    reply_null(reply);
    reply_null_array(reply);
    reply_boolean(reply, true);
    reply_double(reply, "1.5");
    reply_verbatim(reply, "hi", 2);
    reply_array(reply, 1);
    reply_map(reply, 2);
    reply_set(reply, 3);
    reply_push(reply, 5);
}

TEST(each_protocol_gets_its_own_forms)
{
    struct reply reply = {.protocol = RESP2};
    add_one_of_each(&reply);
    EXPECT(&reply, "$-1\r\n*-1\r\n:1\r\n$3\r\n1.5\r\n$2\r\nhi\r\n*1\r\n*4\r\n*3\r\n*5\r\n");
    reply.protocol = RESP3;
    add_one_of_each(&reply);
    EXPECT(&reply, "_\r\n_\r\n#t\r\n,1.5\r\n=6\r\ntxt:hi\r\n*1\r\n%2\r\n~3\r\n>5\r\n");
}

TEST(integers_cover_their_whole_range)
{
    struct reply reply = {.protocol = RESP2};
    const int64_t values[] = {0, 9, 10, -1, INT64_MAX, INT64_MIN};
    for (size_t i = 0; i < TEST_COUNT(values); i++) {
        reply_integer(&reply, values[i]);
    }
    EXPECT(&reply, ":0\r\n:9\r\n:10\r\n:-1\r\n:9223372036854775807\r\n:-9223372036854775808\r\n");
}

TEST(bulk_strings_hold_any_bytes_and_lines_hold_no_breaks)
{
    struct reply reply = {.protocol = RESP2};
    reply_bulk(&reply, NULL, 0);
    reply_bulk(&reply, "\0\r\n", 3);
    reply_status(&reply, "a\nb");
    reply_error(&reply, "ERR %s", "x\r\n+OK");
    EXPECT(&reply, "$0\r\n\r\n$3\r\n\0\r\n\r\n+a b\r\n-ERR x  +OK\r\n");
}

TEST_LOOP(values_by_reference_arrive_whole_however_little_is_sent_at_once, 12)
{
    struct value value = {"abcdefghijkl", 0};
    struct reply reply = {.protocol = RESP2};
    struct buffer sent = {0};
    reply_ok(&reply);
    reply_bulk_from(&reply, &source, &value, 0, 12);
    reply_bulk_from(&reply, &source, &value, 4, 4);
    for (int i = 0; i < 3; i++) {
        send_some(&reply, (size_t)_i + 1, &sent);
    }
    reply_bulk_from(&reply, &source, &value, 1, 0);
    reply_bulk_from(&reply, &source, &value, 11, 1);
    assert_bytes_equal(
        finish(&reply, (size_t)_i + 1, sent),
        LITERAL("+OK\r\n$12\r\nabcdefghijkl\r\n$4\r\nefgh\r\n$0\r\n\r\n$1\r\nl\r\n"));
    ck_assert_int_eq(value.releases, 4);
}

TEST(a_header_can_be_put_before_its_elements_afterwards)
{
    struct value value = {"abc", 0};
    struct reply reply = {.protocol = RESP3};
    reply_bulk_from(&reply, &source, &value, 0, 1);
    const struct reply_mark mark = reply_here(&reply);
    reply_integer(&reply, 1);
    reply_bulk_from(&reply, &source, &value, 0, 3);
    reply_map_at(&reply, mark, 1);
    reply_array_at(&reply, mark, 1);
    EXPECT(&reply, "$1\r\na\r\n*1\r\n%1\r\n:1\r\n$3\r\nabc\r\n");
}

TEST(what_is_taken_back_or_never_sent_is_released)
{
    struct value value = {"abc", 0};
    struct reply reply = {.protocol = RESP2};
    reply_bulk_from(&reply, &source, &value, 0, 3);
    const size_t pending = reply_pending(&reply);
    const struct reply_mark mark = reply_here(&reply);
    reply_bulk_from(&reply, &source, &value, 0, 3);
    reply_rewind(&reply, mark);
    ck_assert_int_eq(value.releases, 1);
    ck_assert_uint_eq(reply_pending(&reply), pending);
    reply_free(&reply);
    ck_assert_int_eq(value.releases, 2);
}

TEST(a_reply_that_would_pass_its_limit_fails_instead_of_growing)
{
    static const char large[5000];
    struct reply reply = {.protocol = RESP2, .limit = 4096};
    reply_bulk(&reply, large, 2000);
    ck_assert(!reply.failed);
    reply_bulk(&reply, large, sizeof large);
    reply_ok(&reply);
    ck_assert(reply.failed);
    ck_assert_uint_le(reply.capacity, 4096);
    reply_free(&reply);
}
