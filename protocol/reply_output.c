/* The other end of a reply: how its bytes leave, by being sent or taken back.
 *
 *   data:    | sent | $9000\r\n | \r\n +OK\r\n $70000\r\n | \r\n |
 *                   ^ consumed  ^ a splice                ^ another
 *
 * A splice always has data after it, if only its line end. */
#include "protocol/reply.h"

#include <stdlib.h>
#include <string.h>

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* Where the data that comes before a splice ends. */
static size_t data_end(const struct reply *reply, size_t splice)
{
    return splice < reply->splice_count ? reply->splices[splice].position : reply->size;
}

static struct iovec vector_of(const uint8_t *data, size_t size)
{
    /* struct iovec has no const, though sending changes nothing. */
    const union {
        const void *given;
        void *taken;
    } base = {data};
    return (struct iovec){base.taken, size};
}

static size_t gather_splice(const struct reply_splice *splice, struct iovec *vectors, size_t limit)
{
    size_t count = 0;
    for (size_t done = 0; done < splice->size && count < limit; count++) {
        const uint8_t *data = NULL;
        const size_t size = splice->source->piece(splice->object, splice->offset + done, &data);
        vectors[count] = vector_of(data, smaller(size, splice->size - done));
        done += vectors[count].iov_len;
    }
    return count;
}

size_t reply_gather(const struct reply *reply, struct iovec *vectors, size_t limit)
{
    size_t count = 0;
    size_t position = reply->consumed;
    for (size_t splice = reply->splices_consumed; count < limit; splice++) {
        const size_t end = data_end(reply, splice);
        if (end > position) {
            vectors[count++] = vector_of(reply->data + position, end - position);
            position = end;
        }
        if (splice == reply->splice_count) {
            break;
        }
        count += gather_splice(&reply->splices[splice], vectors + count, limit - count);
    }
    return count;
}

/* Returns how much of `size` the first splice took. */
static size_t consume_splice(struct reply *reply, size_t size)
{
    struct reply_splice *splice = &reply->splices[reply->splices_consumed];
    const size_t taken = smaller(size, splice->size);
    splice->offset += taken;
    splice->size -= taken;
    reply->spliced_size -= taken;
    if (splice->size == 0) {
        splice->source->release(splice->object);
        reply->splices_consumed++;
    }
    return taken;
}

static void forget_consumed(struct reply *reply)
{
    reply->splice_count -= reply->splices_consumed;
    for (size_t i = 0; i < reply->splice_count; i++) {
        reply->splices[i] = reply->splices[reply->splices_consumed + i];
        reply->splices[i].position -= reply->consumed;
    }
    reply->size -= reply->consumed;
    if (reply->size != 0) {
        memmove(reply->data, reply->data + reply->consumed, reply->size);
    }
    reply->consumed = 0;
    reply->splices_consumed = 0;
}

void reply_consume(struct reply *reply, size_t size)
{
    while (size > 0) {
        const size_t taken =
            smaller(size, data_end(reply, reply->splices_consumed) - reply->consumed);
        reply->consumed += taken;
        size -= taken;
        if (size > 0) {
            size -= consume_splice(reply, size);
        }
    }
    /* Moving no more than has been sent keeps the cost of a slow client linear. */
    if (reply->consumed >= reply->size - reply->consumed) {
        forget_consumed(reply);
    }
}

void reply_rewind(struct reply *reply, struct reply_mark mark)
{
    while (reply->splice_count > mark.splice_count) {
        const struct reply_splice *splice = &reply->splices[--reply->splice_count];
        reply->spliced_size -= splice->size;
        splice->source->release(splice->object);
    }
    reply->size = mark.size;
}

void reply_clear(struct reply *reply)
{
    reply_rewind(reply, (struct reply_mark){reply->consumed, reply->splices_consumed});
    forget_consumed(reply);
    reply->failed = false;
}

void reply_free(struct reply *reply)
{
    reply_clear(reply);
    free(reply->data);
    free(reply->splices);
    *reply = (struct reply){.protocol = reply->protocol};
}
