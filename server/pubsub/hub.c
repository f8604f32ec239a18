/* A subscription joins a subscriber to a topic, which lasts for as long as it has any. The hub's
 * lock covers the topics and their lists; a subscriber's rosters are its own thread's. */
#include "server/pubsub/hub.h"

#include <stdlib.h>
#include <sys/queue.h>

#include "engine/base/glob.h"
#include "server/pubsub/inbox.h"
#include "server/pubsub/roster.h"

struct subscription {
    struct roster_item item; /* among its subscriber's; the name is its topic's */
    struct subscriber *subscriber;
    struct topic *topic;
    LIST_ENTRY(subscription) peers;
};

struct topic {
    struct roster_item item;
    LIST_HEAD(, subscription) subscriptions;
    size_t subscription_count;
    uint8_t name[];
};

struct subscriber {
    struct hub *hub;
    struct roster subscriptions[TOPIC_KINDS];
    size_t name_bytes;
    struct inbox inbox;
    void (*ring)(void *context);
    void *context;
};

struct hub {
    pthread_mutex_t lock;
    struct roster topics[TOPIC_KINDS];
    size_t subscriber_count;
};

struct hub *hub_create(void)
{
    struct hub *hub = calloc(1, sizeof *hub);
    if (hub != NULL) {
        pthread_mutex_init(&hub->lock, NULL);
    }
    return hub;
}

void hub_destroy(struct hub *hub)
{
    if (hub != NULL) {
        pthread_mutex_destroy(&hub->lock);
        free(hub);
    }
}

static struct topic *find_topic(const struct hub *hub, enum topic_kind kind, struct bytes name)
{
    return (struct topic *)roster_find(&hub->topics[kind], name);
}

struct delivery {
    struct bytes channel;
    struct bytes payload;
    uint64_t inbox_limit;
    struct message *message; /* made for the first receiver */
};

static void deliver(struct delivery *delivery, const struct topic *topic,
                    const struct bytes *pattern)
{
    if (delivery->message == NULL) {
        delivery->message = message_create(delivery->channel, delivery->payload);
    }
    for (const struct subscription *each = LIST_FIRST(&topic->subscriptions); each != NULL;
         each = LIST_NEXT(each, peers)) {
        struct subscriber *subscriber = each->subscriber;
        if (inbox_put(&subscriber->inbox, delivery->message, pattern, delivery->inbox_limit)) {
            subscriber->ring(subscriber->context);
        }
    }
}

/* Counts the subscriptions that take `channel`, and unless `delivery` is NULL delivers to them. */
static size_t reach(struct hub *hub, struct bytes channel, struct delivery *delivery)
{
    size_t count = 0;
    pthread_mutex_lock(&hub->lock);
    const struct topic *topic = find_topic(hub, TOPIC_CHANNEL, channel);
    if (topic != NULL) {
        count += topic->subscription_count;
        if (delivery != NULL) {
            deliver(delivery, topic, NULL);
        }
    }
    for (const struct roster_item *item = hub->topics[TOPIC_PATTERN].oldest; item != NULL;
         item = item->newer) {
        if (glob_match(item->name, channel)) {
            topic = (const struct topic *)item;
            count += topic->subscription_count;
            if (delivery != NULL) {
                deliver(delivery, topic, &item->name);
            }
        }
    }
    pthread_mutex_unlock(&hub->lock);
    return count;
}

size_t hub_publish(struct hub *hub, struct bytes channel, struct bytes payload,
                   uint64_t inbox_limit)
{
    struct delivery delivery = {channel, payload, inbox_limit, NULL};
    const size_t count = reach(hub, channel, &delivery);
    message_release(delivery.message);
    return count;
}

size_t hub_count_receivers(struct hub *hub, struct bytes channel)
{
    return reach(hub, channel, NULL);
}

size_t hub_count_subscribers(struct hub *hub, struct bytes channel)
{
    pthread_mutex_lock(&hub->lock);
    const struct topic *topic = find_topic(hub, TOPIC_CHANNEL, channel);
    const size_t count = topic != NULL ? topic->subscription_count : 0;
    pthread_mutex_unlock(&hub->lock);
    return count;
}

void hub_visit_channels(struct hub *hub, void (*visit)(void *context, struct bytes channel),
                        void *context)
{
    pthread_mutex_lock(&hub->lock);
    for (const struct roster_item *item = hub->topics[TOPIC_CHANNEL].oldest; item != NULL;
         item = item->newer) {
        visit(context, item->name);
    }
    pthread_mutex_unlock(&hub->lock);
}

struct hub_stats hub_stats(struct hub *hub)
{
    pthread_mutex_lock(&hub->lock);
    const struct hub_stats stats = {
        hub->subscriber_count,
        {hub->topics[TOPIC_CHANNEL].count, hub->topics[TOPIC_PATTERN].count},
    };
    pthread_mutex_unlock(&hub->lock);
    return stats;
}

struct subscriber *subscriber_create(struct hub *hub, void (*ring)(void *context), void *context)
{
    struct subscriber *subscriber = malloc(sizeof *subscriber);
    if (subscriber == NULL) {
        return NULL;
    }
    *subscriber = (struct subscriber){.hub = hub, .ring = ring, .context = context};
    inbox_init(&subscriber->inbox);
    pthread_mutex_lock(&hub->lock);
    hub->subscriber_count++;
    pthread_mutex_unlock(&hub->lock);
    return subscriber;
}

/* The lock is taken for one subscription at a time, so that publishers get their turns. */
void subscriber_destroy(struct subscriber *subscriber)
{
    if (subscriber == NULL) {
        return;
    }
    for (enum topic_kind kind = 0; kind < TOPIC_KINDS; kind++) {
        while (subscriber_count(subscriber, kind) > 0) {
            subscriber_remove(subscriber, kind, subscriber_oldest(subscriber, kind));
        }
    }
    pthread_mutex_lock(&subscriber->hub->lock);
    subscriber->hub->subscriber_count--;
    pthread_mutex_unlock(&subscriber->hub->lock);
    inbox_destroy(&subscriber->inbox);
    free(subscriber);
}

static struct topic *add_topic(struct hub *hub, enum topic_kind kind, struct bytes name)
{
    struct topic *topic = calloc(1, sizeof *topic + name.size);
    if (topic == NULL) {
        return NULL;
    }
    bytes_copy(topic->name, name);
    topic->item.name = bytes_of(topic->name, name.size);
    if (!roster_add(&hub->topics[kind], &topic->item)) {
        free(topic);
        return NULL;
    }
    return topic;
}

/* False when memory runs out. */
static bool join_topic(struct subscription *subscription, enum topic_kind kind, struct bytes name)
{
    struct hub *hub = subscription->subscriber->hub;
    pthread_mutex_lock(&hub->lock);
    struct topic *topic = find_topic(hub, kind, name);
    topic = topic != NULL ? topic : add_topic(hub, kind, name);
    if (topic != NULL) {
        subscription->topic = topic;
        subscription->item.name = topic->item.name;
        LIST_INSERT_HEAD(&topic->subscriptions, subscription, peers);
        topic->subscription_count++;
    }
    pthread_mutex_unlock(&hub->lock);
    return topic != NULL;
}

static void leave_topic(struct subscription *subscription, enum topic_kind kind)
{
    struct hub *hub = subscription->subscriber->hub;
    struct topic *topic = subscription->topic;
    pthread_mutex_lock(&hub->lock);
    LIST_REMOVE(subscription, peers);
    if (--topic->subscription_count == 0) {
        roster_remove(&hub->topics[kind], &topic->item);
        free(topic);
    }
    pthread_mutex_unlock(&hub->lock);
}

bool subscriber_add(struct subscriber *subscriber, enum topic_kind kind, struct bytes name)
{
    if (subscriber_has(subscriber, kind, name)) {
        return true;
    }
    struct subscription *subscription = calloc(1, sizeof *subscription);
    if (subscription == NULL) {
        return false;
    }
    subscription->subscriber = subscriber;
    if (join_topic(subscription, kind, name)) {
        if (roster_add(&subscriber->subscriptions[kind], &subscription->item)) {
            subscriber->name_bytes += name.size;
            return true;
        }
        leave_topic(subscription, kind);
    }
    free(subscription);
    return false;
}

void subscriber_remove(struct subscriber *subscriber, enum topic_kind kind, struct bytes name)
{
    struct roster_item *item = roster_find(&subscriber->subscriptions[kind], name);
    if (item != NULL) {
        subscriber->name_bytes -= name.size;
        roster_remove(&subscriber->subscriptions[kind], item);
        leave_topic((struct subscription *)item, kind);
        free(item);
    }
}

void subscriber_collect(struct subscriber *subscriber, struct reply *reply)
{
    inbox_take(&subscriber->inbox, reply);
}

bool subscriber_has(const struct subscriber *subscriber, enum topic_kind kind, struct bytes name)
{
    return subscriber != NULL && roster_find(&subscriber->subscriptions[kind], name) != NULL;
}

size_t subscriber_count(const struct subscriber *subscriber, enum topic_kind kind)
{
    return subscriber != NULL ? subscriber->subscriptions[kind].count : 0;
}

size_t subscriber_name_bytes(const struct subscriber *subscriber)
{
    return subscriber != NULL ? subscriber->name_bytes : 0;
}

struct bytes subscriber_oldest(const struct subscriber *subscriber, enum topic_kind kind)
{
    return subscriber->subscriptions[kind].oldest->name;
}
