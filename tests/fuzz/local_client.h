/* A client without a socket. Its requests go through the real parser and dispatch, and its thread
 * plays both the loop and the writer of a stepped store. */
#ifndef MINIKV_TESTS_FUZZ_LOCAL_CLIENT_H
#define MINIKV_TESTS_FUZZ_LOCAL_CLIENT_H

#include "server/commands/runner.h"

struct local_client {
    struct job job; /* first, so that a job is its client */
    struct runner loop;
    struct runner writer;
    struct session session;
    struct pipeline *pipeline;
    uint8_t failures; /* a bit for each trip to come, set if it is to end as on a full disk */
    bool is_failing;
    bool is_done;
    struct buffer output; /* the replies of the last turn */
};

/* Each space in `options`, which is written to, ends an argument. Turns the log off. */
struct config *local_config_load(char *options);

/* A server takes two at a time. */
void local_client_connect(struct local_client *client, struct services *services);
void local_client_close(struct local_client *client);

/* Aborts unless every request that runs gets exactly one well-formed reply, except that subscribing
 * has one for each name, and that messages come between them. */
void local_client_send(struct local_client *client, struct bytes input);

#endif
