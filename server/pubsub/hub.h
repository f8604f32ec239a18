/* The hub: who subscribes to what, for the whole server.
 *
 *   publisher's thread                       subscriber's loop
 *   hub_publish -> inbox -> ring  . . . . >  subscriber_collect -> replies -> socket
 *
 * One lock covers the subscriptions, and is held while a message goes to its inboxes, so all
 * subscribers see messages in one order. The hub_ functions are for any thread; the subscriber_
 * ones for the thread that has the subscriber's session. */
#ifndef MINIKV_PUBSUB_HUB_H
#define MINIKV_PUBSUB_HUB_H

#include "engine/base/bytes.h"
#include "protocol/reply.h"

struct hub;
struct subscriber;

/* A topic is what one subscribes to. */
enum topic_kind {
    TOPIC_CHANNEL,
    TOPIC_PATTERN,
    TOPIC_KINDS,
};

/* NULL when memory runs out. It must outlive its subscribers. */
struct hub *hub_create(void);
void hub_destroy(struct hub *hub);

/* Returns how many subscriptions the message went to. `inbox_limit` is as for inbox_put. */
size_t hub_publish(struct hub *hub, struct bytes channel, struct bytes payload,
                   uint64_t inbox_limit);

/* How many it would go to. */
size_t hub_count_receivers(struct hub *hub, struct bytes channel);

/* How many subscribe to the channel by its name. */
size_t hub_count_subscribers(struct hub *hub, struct bytes channel);

/* Shows each channel that has a subscriber, under the lock. */
void hub_visit_channels(struct hub *hub, void (*visit)(void *context, struct bytes channel),
                        void *context);

struct hub_stats {
    uint64_t subscribers;
    uint64_t topics[TOPIC_KINDS];
};

struct hub_stats hub_stats(struct hub *hub);

/* `ring` says that there is something to collect. It is called on any thread, under the lock, and
 * never once subscriber_destroy has returned. NULL when memory runs out. */
struct subscriber *subscriber_create(struct hub *hub, void (*ring)(void *context), void *context);

/* Ends its subscriptions, and drops what it has not collected. NULL is fine. */
void subscriber_destroy(struct subscriber *subscriber);

/* Each does nothing if it is so already. Adding returns false when memory runs out. */
bool subscriber_add(struct subscriber *subscriber, enum topic_kind kind, struct bytes name);
void subscriber_remove(struct subscriber *subscriber, enum topic_kind kind, struct bytes name);

/* Between two replies: appends the messages that have come, as inbox_take does. */
void subscriber_collect(struct subscriber *subscriber, struct reply *reply);

/* These take NULL for a session that subscribes to nothing. */
bool subscriber_has(const struct subscriber *subscriber, enum topic_kind kind, struct bytes name);
size_t subscriber_count(const struct subscriber *subscriber, enum topic_kind kind);
size_t subscriber_name_bytes(const struct subscriber *subscriber);

/* The name of its oldest subscription of a kind, which must exist. It lasts as long as that does.
 */
struct bytes subscriber_oldest(const struct subscriber *subscriber, enum topic_kind kind);

#endif
