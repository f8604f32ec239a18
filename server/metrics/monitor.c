#include "server/metrics/monitor.h"

#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "server/commands/services.h"
#include "server/config/directives.h"
#include "server/metrics/figures.h"
#include "server/system.h"

enum {
    RUN_ID_BYTES = 20,
    RATE_TICKS = 16, /* a rate is the average over this many */
};

struct odometer {
    int64_t steady_ms;
    uint64_t commands;
    uint64_t input_bytes;
    uint64_t output_bytes;
};

struct monitor {
    struct services *services;
    int64_t start_wall_ms;
    int64_t start_steady_ms;
    char run_id[2 * RUN_ID_BYTES + 1];
    char os[sizeof(struct utsname)];
    char executable[PATH_MAX];

    pthread_mutex_t lock; /* over the rest */
    struct sample baseline;
    uint64_t peak_memory;
    struct odometer history[RATE_TICKS];
    size_t oldest;
    uint64_t writer_turns;
    int64_t writer_turned_ms; /* when that was first seen */
};

static int64_t steady_ms(void)
{
    return clock_system()->steady_ms(clock_system());
}

/* It has to differ from run to run, and need not be secret. */
static void make_run_id(struct monitor *monitor)
{
    uint8_t id[RUN_ID_BYTES] = {0};
    if (getrandom(id, sizeof id, GRND_NONBLOCK) != sizeof id) {
        memcpy(id, &monitor->start_wall_ms, sizeof monitor->start_wall_ms);
    }
    for (size_t i = 0; i < sizeof id; i++) {
        (void)snprintf(monitor->run_id + 2 * i, 3, "%02x", id[i]);
    }
}

struct monitor *monitor_create(struct services *services)
{
    struct monitor *monitor = calloc(1, sizeof *monitor);
    if (monitor == NULL) {
        return NULL;
    }
    pthread_mutex_init(&monitor->lock, NULL);
    monitor->services = services;
    monitor->start_wall_ms = clock_system()->wall_ms(clock_system());
    monitor->start_steady_ms = steady_ms();
    monitor->writer_turned_ms = monitor->start_steady_ms;
    for (size_t i = 0; i < RATE_TICKS; i++) {
        monitor->history[i].steady_ms = monitor->start_steady_ms;
    }
    make_run_id(monitor);
    struct utsname names;
    if (uname(&names) == 0) {
        (void)snprintf(monitor->os, sizeof monitor->os, "%s %s %s", names.sysname, names.release,
                       names.machine);
    }
    if (readlink("/proc/self/exe", monitor->executable, sizeof monitor->executable - 1) < 0) {
        monitor->executable[0] = '\0';
    }
    return monitor;
}

void monitor_destroy(struct monitor *monitor)
{
    if (monitor != NULL) {
        pthread_mutex_destroy(&monitor->lock);
        free(monitor);
    }
}

static void note_memory(struct monitor *monitor, const struct store_stats *store)
{
    if (store->memory_bytes > monitor->peak_memory) {
        monitor->peak_memory = store->memory_bytes;
    }
}

/* Returns for how many seconds the writer has not finished a turn. */
static uint64_t note_writer(struct monitor *monitor, const struct store_stats *store)
{
    const int64_t now_ms = steady_ms();
    if (store->writer_turns > monitor->writer_turns) {
        monitor->writer_turns = store->writer_turns;
        monitor->writer_turned_ms = now_ms;
    }
    return (uint64_t)(now_ms - monitor->writer_turned_ms) / 1000;
}

void monitor_tick(struct monitor *monitor)
{
    const struct services *services = monitor->services;
    const struct odometer now = {
        .steady_ms = steady_ms(),
        .commands = services_total(services, STAT_COMMANDS),
        .input_bytes = services_total(services, STAT_INPUT_BYTES),
        .output_bytes = services_total(services, STAT_OUTPUT_BYTES),
    };
    struct store_stats store;
    store_stats(services->store, &store);

    pthread_mutex_lock(&monitor->lock);
    monitor->history[monitor->oldest] = now;
    monitor->oldest = (monitor->oldest + 1) % RATE_TICKS;
    note_memory(monitor, &store);
    note_writer(monitor, &store);
    pthread_mutex_unlock(&monitor->lock);
}

static void add_thread(struct sample *sample, const struct thread_stats *thread)
{
    for (size_t kind = 0; kind < STAT_KINDS; kind++) {
        sample->counts[kind] += counter_get(&thread->counts[kind]);
    }
    for (size_t i = 0; i < table_size(); i++) {
        sample->commands[i].calls += counter_get(&thread->commands[i].calls);
        sample->commands[i].duration_ns += counter_get(&thread->commands[i].duration_ns);
        sample->commands[i].rejected += counter_get(&thread->commands[i].rejected);
        sample->commands[i].failed += counter_get(&thread->commands[i].failed);
    }
    histogram_add_to(&thread->read_latency, &sample->reads.histogram);
    histogram_add_to(&thread->write_latency, &sample->writes.histogram);
}

/* What has been counted since the start. Under the lock, so that no baseline is ever later than a
 * sample that it is taken from. */
static void gather_counts(const struct services *services, struct sample *sample)
{
    memset(sample, 0, sizeof *sample);
    store_stats(services->store, &sample->store);
    sample->syncs.histogram = sample->store.sync_latency;
    for (size_t i = 0; i < services->stats_count; i++) {
        add_thread(sample, &services->stats[i]);
    }
}

static void settle_latency(struct latency_sample *latency, const struct latency_sample *baseline)
{
    struct histogram_summary *histogram = &latency->histogram;
    for (size_t i = 0; i < HISTOGRAM_BUCKETS; i++) {
        histogram->buckets[i] -= baseline->histogram.buckets[i];
    }
    histogram->count -= baseline->histogram.count;
    histogram->total_ns -= baseline->histogram.total_ns;
    latency->p50_us = (double)histogram_percentile_ns(histogram, 50) / 1000;
    latency->p95_us = (double)histogram_percentile_ns(histogram, 95) / 1000;
    latency->p99_us = (double)histogram_percentile_ns(histogram, 99) / 1000;
}

static void subtract_baseline(struct sample *sample, const struct sample *baseline)
{
    figures_subtract(sample, baseline);
    for (size_t i = 0; i < table_size(); i++) {
        sample->commands[i].calls -= baseline->commands[i].calls;
        sample->commands[i].duration_ns -= baseline->commands[i].duration_ns;
        sample->commands[i].rejected -= baseline->commands[i].rejected;
        sample->commands[i].failed -= baseline->commands[i].failed;
    }
    settle_latency(&sample->reads, &baseline->reads);
    settle_latency(&sample->writes, &baseline->writes);
    settle_latency(&sample->syncs, &baseline->syncs);
}

static void add_rates(const struct monitor *monitor, struct sample *sample)
{
    const struct odometer *first = &monitor->history[monitor->oldest];
    const struct odometer *last =
        &monitor->history[(monitor->oldest + RATE_TICKS - 1) % RATE_TICKS];
    if (last->steady_ms > first->steady_ms) {
        const double seconds = (double)(last->steady_ms - first->steady_ms) / 1000;
        sample->commands_per_s = (uint64_t)((double)(last->commands - first->commands) / seconds);
        sample->input_kb_per_s = (double)(last->input_bytes - first->input_bytes) / 1024 / seconds;
        sample->output_kb_per_s =
            (double)(last->output_bytes - first->output_bytes) / 1024 / seconds;
    }
}

static double seconds_of(struct timeval time)
{
    return (double)time.tv_sec + (double)time.tv_usec / 1e6;
}

static void add_process(const struct monitor *monitor, struct sample *sample)
{
    sample->run_id = monitor->run_id;
    sample->os = monitor->os;
    sample->executable = monitor->executable;
    sample->arch_bits = sizeof(void *) * CHAR_BIT;
    sample->process_id = (uint64_t)getpid();
    sample->time_us = (uint64_t)system_time_us();
    sample->uptime_s = (uint64_t)(steady_ms() - monitor->start_steady_ms) / 1000;
    sample->uptime_days = sample->uptime_s / 3600 / 24;
    struct rusage usage;
    if (getrusage(RUSAGE_SELF, &usage) == 0) {
        sample->system_cpu_s = seconds_of(usage.ru_stime);
        sample->user_cpu_s = seconds_of(usage.ru_utime);
    }
    sample->resident_bytes = system_resident_bytes("");
    sample->usable_memory = system_usable_memory("");
}

static void add_configuration(struct config *config, struct sample *sample)
{
    const struct config_startup *startup = config_startup(config);
    struct config_settings settings = {0};
    config_refresh(config, &settings);
    sample->config_file = startup->file != NULL ? startup->file : "";
    sample->eviction_policy = directive_policy_name(settings.store.eviction_policy);
    sample->port = config_main_port(startup);
    sample->io_threads = startup->io_threads;
    sample->max_clients = settings.max_clients;
    sample->max_memory = settings.store.max_memory;
    sample->logged = startup->append_only;
    sample->read_only = startup->read_only;
}

uint64_t monitor_last_save_s(const struct monitor *monitor, const struct store_stats *store)
{
    const int64_t start_ms = monitor->start_wall_ms;
    return (uint64_t)(store->last_compaction_ms > start_ms ? store->last_compaction_ms : start_ms) /
           1000;
}

static void derive_from_store(const struct monitor *monitor, struct sample *sample)
{
    const struct store_stats *store = &sample->store;
    if (store->memory_bytes > store->dataset_bytes) {
        sample->overhead_bytes = store->memory_bytes - store->dataset_bytes;
    }
    if (store->memory_bytes > 0) {
        sample->fragmentation = (double)sample->resident_bytes / (double)store->memory_bytes;
    }
    sample->last_save_s = monitor_last_save_s(monitor, store);
    sample->last_compaction_s = (uint64_t)store->folder.snapshot_time_ms / 1000;
    sample->last_compaction_duration_s =
        store->last_compaction_duration_ms < 0 ? -1 : store->last_compaction_duration_ms / 1000;
    sample->writes_failing = store->last_write_failed || store->sync_failed;
}

void monitor_sample(struct monitor *monitor, struct sample *sample)
{
    const struct services *services = monitor->services;
    pthread_mutex_lock(&monitor->lock);
    gather_counts(services, sample);
    subtract_baseline(sample, &monitor->baseline);
    note_memory(monitor, &sample->store);
    sample->peak_memory = monitor->peak_memory;
    sample->writer_stalled_s = note_writer(monitor, &sample->store);
    add_rates(monitor, sample);
    pthread_mutex_unlock(&monitor->lock);

    sample->clients = clients_summarize(services->clients);
    sample->pubsub = hub_stats(services->hub);
    sample->cursors = cursors_stats(services->cursors);
    add_process(monitor, sample);
    add_configuration(services->config, sample);
    derive_from_store(monitor, sample);
}

void monitor_reset(struct monitor *monitor)
{
    pthread_mutex_lock(&monitor->lock);
    gather_counts(monitor->services, &monitor->baseline);
    monitor->peak_memory = 0;
    pthread_mutex_unlock(&monitor->lock);
    cursors_reset_stats(monitor->services->cursors);
}
