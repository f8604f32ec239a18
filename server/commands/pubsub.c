/* Subscribing and publishing. A session has a subscriber exactly while it subscribes to something.
 *
 * The commands that subscribe have a reply for each name, so they cannot be part of an EXEC's. They
 * always run on the loop, after the writes before them have committed. */
#include "engine/base/glob.h"
#include "server/commands/call.h"
#include "server/commands/families.h"
#include "server/commands/services.h"
#include "server/commands/session.h"
#include "server/config/config.h"

enum {
    CHANNEL_SIZE_LIMIT = KEY_SIZE_LIMIT + 1024, /* room for the channel of any key */
    PATTERN_SIZE_LIMIT = 4096,
    SUBSCRIPTION_LIMIT = 256 * 1024, /* these two for each client */
    SUBSCRIBED_BYTES_LIMIT = 32 * 1024 * 1024,
};

static bool check_name(struct call *call, enum topic_kind kind, struct bytes name)
{
    const size_t limit = kind == TOPIC_CHANNEL ? CHANNEL_SIZE_LIMIT : PATTERN_SIZE_LIMIT;
    if (name.size > limit) {
        call_fail(call, "ERR %s is longer than %zu bytes",
                  kind == TOPIC_CHANNEL ? "channel name" : "pattern", limit);
    }
    return name.size <= limit;
}

static size_t subscription_count(const struct session *session)
{
    return subscriber_count(session->subscriber, TOPIC_CHANNEL) +
           subscriber_count(session->subscriber, TOPIC_PATTERN);
}

/* `name` may be NULL. */
static void confirm(struct call *call, const struct bytes *name)
{
    reply_push(call->reply, 3);
    reply_text(call->reply, call->row->command.name);
    if (name != NULL) {
        call_reply_bytes(call, *name);
    } else {
        reply_null(call->reply);
    }
    reply_integer(call->reply, (int64_t)subscription_count(call->session));
}

/* Whether the session may subscribe to all the arguments. */
static bool check_subscriptions(struct call *call, enum topic_kind kind)
{
    const struct subscriber *subscriber = call->session->subscriber;
    size_t count = subscription_count(call->session);
    size_t name_bytes = subscriber_name_bytes(subscriber);
    for (size_t i = 1; i < call->count; i++) {
        if (!check_name(call, kind, call->arguments[i])) {
            return false;
        }
        if (!subscriber_has(subscriber, kind, call->arguments[i])) {
            count++;
            name_bytes += call->arguments[i].size;
        }
        if (count > SUBSCRIPTION_LIMIT || name_bytes > SUBSCRIBED_BYTES_LIMIT) {
            call_fail(call,
                      "ERR a client can have no more than %d subscriptions, with %d bytes of names",
                      SUBSCRIPTION_LIMIT, SUBSCRIBED_BYTES_LIMIT);
            return false;
        }
    }
    return true;
}

static void subscribe_to(struct call *call, enum topic_kind kind)
{
    struct session *session = call->session;
    if (!check_subscriptions(call, kind)) {
        return;
    }
    if (session->subscriber == NULL) {
        session->subscriber = subscriber_create(call->services->hub, session->ring, session);
    }
    for (size_t i = 1; i < call->count; i++) {
        if (session->subscriber == NULL ||
            !subscriber_add(session->subscriber, kind, call->arguments[i])) {
            /* No error could say which of the subscriptions it has. */
            call->reply->failed = true;
            return;
        }
        confirm(call, &call->arguments[i]);
    }
}

/* What was published before the subscription ended comes before the confirmation, and nothing of
 * it afterwards: by then a RESP2 client may be expecting ordinary replies. */
static void unsubscribe_from_one(struct call *call, enum topic_kind kind, struct bytes name)
{
    struct subscriber *subscriber = call->session->subscriber;
    if (subscriber != NULL) {
        subscriber_remove(subscriber, kind, name);
        subscriber_collect(subscriber, call->reply);
    }
    confirm(call, &name);
}

static void unsubscribe_from_all(struct call *call, enum topic_kind kind)
{
    const struct subscriber *subscriber = call->session->subscriber;
    if (subscriber_count(subscriber, kind) == 0) {
        confirm(call, NULL);
    }
    while (subscriber_count(subscriber, kind) > 0) {
        const struct bytes oldest = subscriber_oldest(subscriber, kind);
        uint8_t name[CHANNEL_SIZE_LIMIT]; /* the original goes with the subscription */
        bytes_copy(name, oldest);
        unsubscribe_from_one(call, kind, bytes_of(name, oldest.size));
    }
}

static void unsubscribe_from(struct call *call, enum topic_kind kind)
{
    if (call->count == 1) {
        unsubscribe_from_all(call, kind);
    }
    for (size_t i = 1; i < call->count; i++) {
        unsubscribe_from_one(call, kind, call->arguments[i]);
    }
    if (subscription_count(call->session) == 0) {
        session_unsubscribe(call->session);
    }
}

static void subscribe(struct call *call)
{
    subscribe_to(call, TOPIC_CHANNEL);
}

static void psubscribe(struct call *call)
{
    subscribe_to(call, TOPIC_PATTERN);
}

static void unsubscribe(struct call *call)
{
    unsubscribe_from(call, TOPIC_CHANNEL);
}

static void punsubscribe(struct call *call)
{
    unsubscribe_from(call, TOPIC_PATTERN);
}

/* The message is kept even if nobody subscribes yet. Somebody may before the commit, and then read
 * the old data. */
static void publish_later(struct call *call, struct bytes channel, struct bytes payload)
{
    const struct event message = {
        .sequence = call->txn != NULL ? txn_save(call->txn).sequence : 0,
        .subject = channel,
        .payload = payload,
    };
    if (events_add(call->events, &message)) {
        reply_integer(call->reply, (int64_t)hub_count_receivers(call->services->hub, channel));
    } else {
        call_fail_memory(call);
    }
}

static void publish(struct call *call)
{
    const struct bytes channel = call->arguments[1];
    const struct bytes payload = call->arguments[2];
    if (!check_name(call, TOPIC_CHANNEL, channel)) {
        return;
    }
    /* Only a call that is alone on its loop has nothing around it that might yet be undone. */
    if (!call_can_wait(call)) {
        publish_later(call, channel, payload);
        return;
    }
    const uint64_t limit = call->settings->output_limits[CLIENT_CLASS_PUBSUB].hard_bytes;
    reply_integer(call->reply, (int64_t)hub_publish(call->services->hub, channel, payload, limit));
}

struct channel_listing {
    struct call *call;
    size_t count;
};

static void list_channel(void *context, struct bytes channel)
{
    struct channel_listing *listing = context;
    struct call *call = listing->call;
    if (call->count == 2 || glob_match(call->arguments[2], channel)) {
        call_reply_bytes(call, channel);
        listing->count++;
    }
}

static void pubsub_channels(struct call *call)
{
    if (call->count > 3) {
        call_fail(
            call,
            "ERR unknown subcommand or wrong number of arguments for '%.*s'. Try PUBSUB HELP.",
            ARGUMENT_SHOWN(call->arguments[1]));
    } else if (call->count == 2 || check_name(call, TOPIC_PATTERN, call->arguments[2])) {
        struct channel_listing listing = {call, 0};
        hub_visit_channels(call->services->hub, list_channel, &listing);
        reply_array_at(call->reply, call->start, listing.count);
    }
}

static void pubsub_numsub(struct call *call)
{
    reply_array(call->reply, 2 * (call->count - 2));
    for (size_t i = 2; i < call->count; i++) {
        call_reply_bytes(call, call->arguments[i]);
        reply_integer(call->reply,
                      (int64_t)hub_count_subscribers(call->services->hub, call->arguments[i]));
    }
}

static void pubsub_numpat(struct call *call)
{
    reply_integer(call->reply, (int64_t)hub_stats(call->services->hub).topics[TOPIC_PATTERN]);
}

enum {
    SUBSCRIBES = COMMAND_ON_LOOP | COMMAND_NO_MULTI | COMMAND_FOR_SUBSCRIBERS
};

/* clang-format off */
static const struct command subcommands[] = {
    {"channels", pubsub_channels, -2, COMMAND_ON_LOOP, {0}, "[pattern]",
     "Lists the channels that have subscribers.", NULL},
    {"numsub", pubsub_numsub, -2, 0, {0}, "[channel ...]",
     "Counts the subscribers of each channel, without those of patterns.", NULL},
    {"numpat", pubsub_numpat, 2, 0, {0}, "",
     "Counts the different patterns that have subscribers.", NULL},
    {"help", call_help, 2, 0, {0}, "", "Lists these subcommands.", NULL},
    {0},
};

static const struct command commands[] = {
    {"subscribe", subscribe, -2, SUBSCRIBES, {0}, "channel [channel ...]",
     "Starts receiving the messages of channels.", NULL},
    {"psubscribe", psubscribe, -2, SUBSCRIBES, {0}, "pattern [pattern ...]",
     "Starts receiving the messages of all channels that match glob patterns.", NULL},
    {"unsubscribe", unsubscribe, -1, SUBSCRIBES, {0}, "[channel ...]",
     "Ends the subscriptions to these channels, or to all.", NULL},
    {"punsubscribe", punsubscribe, -1, SUBSCRIBES, {0}, "[pattern ...]",
     "Ends the subscriptions to these patterns, or to all.", NULL},
    {"publish", publish, 3, COMMAND_PUBLISHES, {0}, "channel message",
     "Sends a message, and returns how many subscriptions it goes to.", NULL},
    {"pubsub", NULL, -2, 0, {0}, "subcommand", "Inspects subscriptions.", subcommands},
    {0},
};
/* clang-format on */

const struct family pubsub_family = {"pubsub", "Publish and subscribe", commands};
