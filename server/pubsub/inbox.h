/* An inbox: the messages that a subscriber has been sent and has not put among its replies yet.
 *
 * Any thread puts messages in; the thread that has the subscriber's session takes them out. All the
 * inboxes that a message goes to share one copy of it. */
#ifndef MINIKV_PUBSUB_INBOX_H
#define MINIKV_PUBSUB_INBOX_H

#include <pthread.h>

#include "engine/base/buffer.h"
#include "protocol/reply.h"

struct message;

/* Copies both. NULL when memory runs out. The caller owns one reference. */
struct message *message_create(struct bytes channel, struct bytes payload);
void message_release(struct message *message); /* NULL is fine */

struct inbox {
    pthread_mutex_t lock;
    struct buffer letters; /* laid out in inbox.c */
    size_t size;           /* about what they will take as replies */
    bool has_overflowed;
};

void inbox_init(struct inbox *inbox);
void inbox_destroy(struct inbox *inbox);

/* `pattern` is what the channel matched, or NULL. An inbox that would pass `limit` (0 for none), or
 * that misses a message for want of memory, as a NULL `message` says, is emptied and takes no more.
 * Returns whether its owner has to be told. */
bool inbox_put(struct inbox *inbox, struct message *message, const struct bytes *pattern,
               uint64_t limit);

/* Appends the messages in the reply's protocol. After an overflow it fails the reply instead, so a
 * subscriber never gets a message that follows one it has missed. */
void inbox_take(struct inbox *inbox, struct reply *reply);

#endif
