/* What all sessions share. The pointers are set before the first client connects and never change;
 * each part does its own locking, so any thread may use any of them. */
#ifndef MINIKV_COMMANDS_SERVICES_H
#define MINIKV_COMMANDS_SERVICES_H

#include "engine/base/error.h"
#include "server/commands/stats.h"

struct clients;
struct config;
struct store;

/* The settings that are read while serving, as services_apply last left them. Each stands alone,
 * so they are counters: counter_get reads one. */
struct live_settings {
    struct counter max_clients;
    struct counter idle_timeout_s; /* 0 for none */
    struct counter keepalive_s;    /* 0 for none */
    struct counter protected_mode;
    struct counter command_timeout_ms; /* 0 for none */
    struct counter slow_ns;            /* UINT64_MAX when the slow log is off */
    struct counter max_bulk_size;
    struct counter max_input_size;
    struct counter max_output_size; /* 0 for none */
    struct counter max_batch_size;
    struct counter event_classes;
};

enum stop_mode {
    STOP_DEFAULT,
    STOP_SAVE,
    STOP_NO_SAVE,
};

struct services {
    struct store *store;
    struct clients *clients;
    struct live_settings live;

    size_t loop_count;
    struct thread_stats *stats; /* one for each loop, then the writer's, then the acceptor's */
    size_t stats_count;

    /* Asks the server to stop, and returns at once. */
    void (*stop)(void *context, enum stop_mode mode);
    void *stop_context;
};

/* Borrows `store`. NULL, with `error` set, on failure. */
struct services *services_create(const struct config *config, struct store *store,
                                 size_t loop_count, struct error *error);
void services_destroy(struct services *services);

/* Makes the loops follow a changed configuration, password included. One thread at a time. */
void services_apply(struct services *services, const struct config *config);

/* One figure, added up over the threads. */
uint64_t services_total(const struct services *services, enum stat_kind kind);

#endif
