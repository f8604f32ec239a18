#include "server/commands/session.h"

#include <stdlib.h>

enum {
    KEPT_QUEUE_CAPACITY = 1024 /* spares a client that sends short transactions the allocator */
};

void session_start(struct session *session, bool authenticated)
{
    session->database = 0;
    session->protocol = RESP2;
    session->authenticated = authenticated;
    session_clear_queue(session);
    session_unsubscribe(session);
    session_show(session);
}

void session_free(struct session *session)
{
    subscriber_destroy(session->subscriber);
    buffer_free(&session->queue.data);
    for (size_t i = 0; i < CLIENT_LABELS; i++) {
        free(session->labels[i]);
    }
}

void session_clear_queue(struct session *session)
{
    struct buffer data = session->queue.data;
    data.size = 0;
    if (data.capacity > KEPT_QUEUE_CAPACITY) {
        buffer_free(&data);
    }
    session->queue = (struct queue){.data = data};
}

static void show_subscriptions(struct session *session)
{
    for (enum topic_kind kind = 0; kind < TOPIC_KINDS; kind++) {
        counter_set(&session->status.subscriptions[kind],
                    subscriber_count(session->subscriber, kind));
    }
}

void session_unsubscribe(struct session *session)
{
    subscriber_destroy(session->subscriber);
    session->subscriber = NULL;
    show_subscriptions(session);
}

void session_show(struct session *session)
{
    struct session_status *status = &session->status;
    const struct queue *queue = &session->queue;
    counter_set(&status->last_command, session->last_command);
    counter_set(&status->database, session->database);
    counter_set(&status->protocol, session->protocol);
    counter_set(&status->queued, queue->mode != QUEUE_OFF ? queue->count + 1 : 0);
    counter_set(&status->queued_bytes, queue->data.size);
    if (session->subscriber != NULL) {
        show_subscriptions(session);
    }
}
