/* The sessions that are connected. Any thread. */
#ifndef MINIKV_COMMANDS_CLIENTS_H
#define MINIKV_COMMANDS_CLIENTS_H

#include "engine/base/bytes.h"

struct clients;
struct session;

/* NULL when memory runs out. */
struct clients *clients_create(void);
void clients_destroy(struct clients *clients);

/* Gives the session its id. False if there are `limit` already. */
bool clients_add(struct clients *clients, struct session *session, size_t limit);
void clients_remove(struct clients *clients, struct session *session);
size_t clients_count(struct clients *clients);

/* Visits the sessions, oldest first, under the lock that keeps them and their labels in place. */
void clients_visit(struct clients *clients, void (*visit)(struct session *session, void *context),
                   void *context);

struct clients_summary {
    uint64_t connected;
    uint64_t waiting;      /* for a job with a goal */
    uint64_t buffer_bytes; /* of them all */
    uint64_t largest_input_bytes;
    uint64_t largest_output_bytes;
};

struct clients_summary clients_summarize(struct clients *clients);

enum client_label {
    CLIENT_NAME,
    CLIENT_LIBRARY,
    CLIENT_LIBRARY_VERSION,
    CLIENT_LABELS,
};

/* For the thread that runs the session. False when memory runs out. */
bool clients_set_label(struct clients *clients, struct session *session, enum client_label label,
                       struct bytes text);

#endif
