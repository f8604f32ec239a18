/* A sample: everything that the server can say about itself, as of one moment. */
#ifndef MINIKV_SERVER_METRICS_SAMPLE_H
#define MINIKV_SERVER_METRICS_SAMPLE_H

#include "engine/store/store.h"
#include "server/commands/clients.h"
#include "server/commands/cursors.h"
#include "server/commands/stats.h"
#include "server/pubsub/hub.h"

struct command_sample {
    uint64_t calls;
    uint64_t duration_ns;
    uint64_t rejected;
    uint64_t failed;
};

struct latency_sample {
    struct histogram_summary histogram;
    double p50_us;
    double p95_us;
    double p99_us;
};

/* The text is lent, and lasts as long as the services do. */
struct sample {
    /* What the parts of the server count. */
    struct store_stats store;
    struct clients_summary clients;
    struct cursors_stats cursors;
    struct hub_stats pubsub;
    uint64_t counts[STAT_KINDS];
    struct command_sample commands[TABLE_LIMIT]; /* by table_row.index */
    struct latency_sample reads;
    struct latency_sample writes;
    struct latency_sample syncs;

    /* The process. */
    const char *run_id;
    const char *os;
    const char *executable;
    uint64_t arch_bits;
    uint64_t process_id;
    uint64_t time_us;
    uint64_t uptime_s;
    uint64_t uptime_days;
    double system_cpu_s;
    double user_cpu_s;
    uint64_t resident_bytes;
    uint64_t usable_memory;

    /* The configuration. */
    const char *config_file;
    const char *eviction_policy;
    uint64_t port;
    uint64_t io_threads;
    uint64_t max_clients;
    uint64_t max_memory;
    bool logged;
    bool read_only;

    /* Worked out from the rest. */
    uint64_t peak_memory;
    uint64_t overhead_bytes;
    double fragmentation;
    uint64_t commands_per_s;
    double input_kb_per_s;
    double output_kb_per_s;
    uint64_t last_save_s;
    uint64_t last_compaction_s;
    int64_t last_compaction_duration_s;
    bool writes_failing;
    uint64_t writer_stalled_s;
};

#endif
