/* What all sessions share. The pointers are set before the first client connects and never change;
 * each part does its own locking, so any thread may use any of them. */
#ifndef MINIKV_COMMANDS_SERVICES_H
#define MINIKV_COMMANDS_SERVICES_H

#include "engine/store/store.h"
#include "server/commands/stats.h"

struct clients;
struct config;
struct cursors;
struct hub;
struct monitor;
struct scripts;
struct slowlog;

enum stop_mode {
    STOP_DEFAULT,
    STOP_SAVE,
    STOP_NO_SAVE,
};

struct services {
    struct config *config;
    struct store *store;
    struct clients *clients;
    struct hub *hub;
    struct monitor *monitor;
    struct slowlog *slowlog;
    struct scripts *scripts; /* mostly the writer's: see scripts.h */
    struct cursors *cursors; /* NULL after services_stop */

    size_t loop_count;
    struct thread_stats *stats; /* one for each loop, then the writer's, then the acceptor's */
    size_t stats_count;

    /* Asks the server to stop, and returns at once. */
    void (*stop)(void *context, enum stop_mode mode);
    void *stop_context;
};

/* Borrows `config` and `store`. NULL when memory runs out. */
struct services *services_create(struct config *config, struct store *store);

/* While the store is still open, once no loop runs commands: lets go of what is held in it. */
void services_stop(struct services *services);
void services_destroy(struct services *services);

/* What STOP_DEFAULT comes to: a last snapshot is taken if any are scheduled. */
static inline bool services_save_on_stop(const struct store_settings *settings)
{
    return settings->save_rule_count != 0 || settings->snapshot_interval_s != 0;
}

/* Periodic work. One thread calls it about ten times a second. */
void services_tick(struct services *services);

/* One figure, added up over the threads. */
uint64_t services_total(const struct services *services, enum stat_kind kind);

#endif
