#include "server/commands/services.h"

#include <stdlib.h>

#include "server/commands/clients.h"
#include "server/commands/cursors.h"
#include "server/commands/slowlog.h"
#include "server/commands/stopwatch.h"
#include "server/config/config.h"
#include "server/metrics/monitor.h"
#include "server/pubsub/hub.h"
#include "server/scripting/scripts.h"

static struct thread_stats *create_stats(size_t count)
{
    struct thread_stats *stats = aligned_alloc(CACHE_LINE_SIZE, count * sizeof *stats);
    if (stats != NULL) {
        memset(stats, 0, count * sizeof *stats);
    }
    return stats;
}

struct services *services_create(struct config *config, struct store *store)
{
    table_prepare();
    stopwatch_calibrate();

    struct services *services = calloc(1, sizeof *services);
    if (services == NULL) {
        return NULL;
    }
    services->config = config;
    services->store = store;
    services->loop_count = config_startup(config)->io_threads;
    services->stats_count = services->loop_count + 2;
    services->stats = create_stats(services->stats_count);
    services->clients = clients_create();
    services->hub = hub_create();
    services->cursors = cursors_create(clock_system());
    services->monitor = monitor_create(services);
    services->slowlog = slowlog_create();
    services->scripts = scripts_create();
    if (services->monitor == NULL || services->slowlog == NULL || services->stats == NULL ||
        services->clients == NULL || services->hub == NULL || services->cursors == NULL ||
        services->scripts == NULL) {
        services_destroy(services);
        return NULL;
    }
    return services;
}

void services_stop(struct services *services)
{
    cursors_destroy(services->cursors);
    services->cursors = NULL;
}

void services_destroy(struct services *services)
{
    if (services == NULL) {
        return;
    }
    cursors_destroy(services->cursors);
    monitor_destroy(services->monitor);
    scripts_destroy(services->scripts);
    slowlog_destroy(services->slowlog);
    hub_destroy(services->hub);
    clients_destroy(services->clients);
    free(services->stats);
    free(services);
}

void services_tick(struct services *services)
{
    cursors_tick(services->cursors);
    monitor_tick(services->monitor);
}

uint64_t services_total(const struct services *services, enum stat_kind kind)
{
    uint64_t total = 0;
    for (size_t i = 0; i < services->stats_count; i++) {
        total += counter_get(&services->stats[i].counts[kind]);
    }
    return total;
}
