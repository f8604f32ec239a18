#include "server/commands/clients.h"

#include <pthread.h>
#include <stdlib.h>

#include "server/commands/session.h"

struct clients {
    pthread_mutex_t lock;
    struct session *oldest;
    struct session *newest;
    size_t count;
    uint64_t last_id;
};

struct clients *clients_create(void)
{
    struct clients *clients = calloc(1, sizeof *clients);
    if (clients != NULL) {
        pthread_mutex_init(&clients->lock, NULL);
    }
    return clients;
}

void clients_destroy(struct clients *clients)
{
    if (clients != NULL) {
        pthread_mutex_destroy(&clients->lock);
        free(clients);
    }
}

bool clients_add(struct clients *clients, struct session *session, size_t limit)
{
    pthread_mutex_lock(&clients->lock);
    const bool has_room = clients->count < limit;
    if (has_room) {
        session->id = ++clients->last_id;
        session->previous = clients->newest;
        session->next = NULL;
        *(clients->newest != NULL ? &clients->newest->next : &clients->oldest) = session;
        clients->newest = session;
        clients->count++;
    }
    pthread_mutex_unlock(&clients->lock);
    return has_room;
}

void clients_remove(struct clients *clients, struct session *session)
{
    pthread_mutex_lock(&clients->lock);
    *(session->previous != NULL ? &session->previous->next : &clients->oldest) = session->next;
    *(session->next != NULL ? &session->next->previous : &clients->newest) = session->previous;
    clients->count--;
    pthread_mutex_unlock(&clients->lock);
}

size_t clients_count(struct clients *clients)
{
    pthread_mutex_lock(&clients->lock);
    const size_t count = clients->count;
    pthread_mutex_unlock(&clients->lock);
    return count;
}

void clients_visit(struct clients *clients, void (*visit)(struct session *session, void *context),
                   void *context)
{
    pthread_mutex_lock(&clients->lock);
    for (struct session *session = clients->oldest; session != NULL; session = session->next) {
        if (!session_is_killed(session)) {
            visit(session, context);
        }
    }
    pthread_mutex_unlock(&clients->lock);
}

static void raise_to(uint64_t *largest, const struct counter *counter)
{
    const uint64_t value = counter_get(counter);
    if (value > *largest) {
        *largest = value;
    }
}

static void add_to_summary(struct session *session, void *context)
{
    struct clients_summary *summary = context;
    summary->connected++;
    summary->waiting += counter_get(&session->status.waiting);
    summary->buffer_bytes +=
        counter_get(&session->status.buffer_bytes) + counter_get(&session->status.queued_bytes);
    raise_to(&summary->largest_input_bytes, &session->status.input_bytes);
    raise_to(&summary->largest_output_bytes, &session->status.output_bytes);
}

struct clients_summary clients_summarize(struct clients *clients)
{
    struct clients_summary summary = {0};
    clients_visit(clients, add_to_summary, &summary);
    return summary;
}

bool clients_set_label(struct clients *clients, struct session *session, enum client_label label,
                       struct bytes text)
{
    char *copy = NULL;
    if (text.size != 0) {
        copy = strndup((const char *)text.data, text.size);
        if (copy == NULL) {
            return false;
        }
    }
    pthread_mutex_lock(&clients->lock);
    char *old = session->labels[label];
    session->labels[label] = copy;
    pthread_mutex_unlock(&clients->lock);
    free(old);
    return true;
}
