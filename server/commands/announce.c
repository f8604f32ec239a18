#include "server/commands/announce.h"

#include <stdio.h>

#include "server/pubsub/hub.h"

static void publish(const struct runner *runner, struct bytes channel, struct bytes payload)
{
    hub_publish(runner->services->hub, channel, payload,
                runner->settings.output_limits[CLIENT_CLASS_PUBSUB].hard_bytes);
}

/* On the channel __FAMILY@DATABASE__:SUFFIX. */
static void notify(const struct runner *runner, const char *family, uint8_t database,
                   struct bytes suffix, struct bytes payload)
{
    uint8_t channel[sizeof "__keyspace@255__:" + KEY_SIZE_LIMIT];
    const size_t size =
        (size_t)snprintf((char *)channel, sizeof channel, "__%s@%u__:", family, database);
    bytes_copy(channel + size, suffix);
    publish(runner, bytes_of(channel, size + suffix.size), payload);
}

static void announce(const struct runner *runner, const struct event *event)
{
    if (event->name == NULL) {
        publish(runner, event->subject, event->payload);
        return;
    }
    const struct bytes name = bytes_of_text(event->name);
    if ((event->classes & EVENT_BY_KEY) != 0) {
        notify(runner, "keyspace", event->database, event->subject, name);
    }
    if ((event->classes & EVENT_BY_NAME) != 0) {
        notify(runner, "keyevent", event->database, name, event->subject);
    }
}

/* Asked only after the commit: whoever subscribes later can read the change instead. */
static bool has_audience(const struct runner *runner)
{
    return hub_stats(runner->services->hub).subscribers != 0;
}

static void announce_before(struct runner *runner, uint64_t sequence)
{
    for (struct event event; events_take(&runner->events, sequence, &event);) {
        announce(runner, &event);
    }
}

void announce_events(struct runner *runner)
{
    if (runner->events.log.size != 0 && has_audience(runner)) {
        announce_before(runner, UINT64_MAX);
    }
    events_clear(&runner->events);
}

void announce_removal(struct runner *runner, uint8_t database, struct bytes key,
                      enum removal_cause cause, uint64_t sequence)
{
    runner_refresh(runner);
    const bool has_expired = cause == REMOVAL_EXPIRED;
    if ((runner->events.classes & (has_expired ? EVENT_EXPIRED : EVENT_EVICTED)) == 0 ||
        database >= DATABASES_VISIBLE || !has_audience(runner)) {
        return;
    }
    announce_before(runner, sequence);
    announce(runner, &(struct event){.name = has_expired ? "expired" : "evicted",
                                     .database = database,
                                     .subject = key,
                                     .classes = runner->events.classes});
}
