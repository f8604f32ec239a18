/* Each number in the table of figures becomes minikv_NAME. A count loses a leading "total_" and
 * gains "_total". No label holds anything that a user wrote, so nothing needs escaping. */
#include "server/metrics/prometheus.h"

#include <inttypes.h>
#include <stdio.h>

#include "server/metrics/figures.h"
#include "server/metrics/health.h"
#include "server/version.h"

enum {
    NAME_SIZE = 96,
    FIRST_BOUND_NS = 1 << 8,
    BOUNDS = 27, /* each twice the one before, up to 17 seconds */
};

/* Prometheus wants base units, named at the end. NULL leaves out what it works out better itself,
 * or what another figure says too. */
static const struct {
    const char *figure;
    const char *metric;
} EXCEPTIONS[] = {
    {"arch_bits", NULL},
    {"server_time_usec", NULL},
    {"uptime_in_seconds", "uptime_seconds"},
    {"uptime_in_days", NULL},
    {"client_recent_max_input_buffer", "client_max_input_buffer_bytes"},
    {"client_recent_max_output_buffer", "client_max_output_buffer_bytes"},
    {"used_memory", "used_memory_bytes"},
    {"used_memory_rss", "used_memory_rss_bytes"},
    {"used_memory_peak", "used_memory_peak_bytes"},
    {"used_memory_overhead", "used_memory_overhead_bytes"},
    {"used_memory_dataset", "used_memory_dataset_bytes"},
    {"used_memory_versions", "used_memory_versions_bytes"},
    {"total_system_memory", "system_memory_bytes"},
    {"maxmemory", "maxmemory_bytes"},
    {"mem_clients_normal", "mem_clients_normal_bytes"},
    {"rdb_last_save_time", "rdb_last_save_timestamp_seconds"},
    {"rdb_last_bgsave_time_sec", "rdb_last_bgsave_duration_seconds"},
    {"aof_rewrite_in_progress", NULL},
    {"aof_last_bgrewrite_status", NULL},
    {"aof_current_size", "aof_current_size_bytes"},
    {"snapshot_count", "snapshots"},
    {"last_compaction_time", "last_compaction_timestamp_seconds"},
    {"last_compaction_duration_ms", NULL},
    {"instantaneous_ops_per_sec", NULL},
    {"instantaneous_input_kbps", NULL},
    {"instantaneous_output_kbps", NULL},
    {"used_cpu_sys", "used_cpu_sys_seconds"},
    {"used_cpu_user", "used_cpu_user_seconds"},
};

/* NULL for a figure that is not exported. */
static const char *stem_of(const struct figure *figure)
{
    if (figure->form == FIGURE_HUMAN || figure->form == FIGURE_TEXT ||
        figure->form == FIGURE_CONSTANT) {
        return NULL;
    }
    for (size_t i = 0; i < sizeof EXCEPTIONS / sizeof EXCEPTIONS[0]; i++) {
        if (strcmp(EXCEPTIONS[i].figure, figure->name) == 0) {
            return EXCEPTIONS[i].metric;
        }
    }
    static const char prefix[] = "total_";
    const bool has_prefix = bytes_has_prefix(bytes_of_text(figure->name), bytes_of_text(prefix));
    return figure->name + (has_prefix ? sizeof prefix - 1 : 0);
}

static bool introduce(const char *name, const char *type, const char *help, struct buffer *out)
{
    return buffer_format(out, "# HELP minikv_%s %s\n# TYPE minikv_%s %s\n", name, help, name, type);
}

static bool add_figure(const struct figure *figure, const struct sample *sample, struct buffer *out)
{
    const char *stem = stem_of(figure);
    if (stem == NULL) {
        return true;
    }
    const bool grows = figure->form == FIGURE_COUNT || figure->form == FIGURE_SECONDS;
    char name[NAME_SIZE];
    (void)snprintf(name, sizeof name, "%s%s", stem, grows ? "_total" : "");
    return introduce(name, grows ? "counter" : "gauge", figure->meaning, out) &&
           buffer_format(out, "minikv_%s ", name) && figure_format_number(figure, sample, out) &&
           buffer_format(out, "\n");
}

static bool add_figures(const struct sample *sample, struct buffer *out)
{
    bool fits = true;
    for (const struct figure_section *section = figure_sections(); section->name != NULL;
         section++) {
        if (strcmp(section->name, "latency") == 0) {
            continue; /* the histograms say more */
        }
        for (const struct figure *figure = section->figures; fits && figure->name != NULL;
             figure++) {
            fits = add_figure(figure, sample, out);
        }
    }
    return fits;
}

/* Powers of two are edges of the histogram's own buckets, so no count is an estimate. */
static bool add_histogram(const char *name, const char *help, const struct latency_sample *latency,
                          struct buffer *out)
{
    const struct histogram_summary *histogram = &latency->histogram;
    bool fits = introduce(name, "histogram", help, out);
    size_t bucket = 0;
    uint64_t count = 0;
    for (size_t i = 0; fits && i < BOUNDS; i++) {
        const uint64_t bound_ns = (uint64_t)FIRST_BOUND_NS << i;
        while (histogram_bucket_limit_ns(bucket) <= bound_ns) {
            count += histogram->buckets[bucket++];
        }
        fits = buffer_format(out, "minikv_%s_bucket{le=\"%.11g\"} %" PRIu64 "\n", name,
                             (double)bound_ns / 1e9, count);
    }
    return fits && buffer_format(out,
                                 "minikv_%s_bucket{le=\"+Inf\"} %" PRIu64 "\n"
                                 "minikv_%s_sum %.9f\nminikv_%s_count %" PRIu64 "\n",
                                 name, histogram->count, name, (double)histogram->total_ns / 1e9,
                                 name, histogram->count);
}

/* A metric with a line for each command or database. */
struct series {
    const char *name;
    const char *help;
    size_t offset; /* of a uint64_t */
    double per_unit;
};

static const struct series COMMAND_SERIES[] = {
    {"command_calls_total", "Calls", offsetof(struct command_sample, calls), 1},
    {"command_duration_seconds_total", "Seconds that they ran for",
     offsetof(struct command_sample, duration_ns), 1e9},
    {"command_rejected_calls_total", "Calls refused before they ran",
     offsetof(struct command_sample, rejected), 1},
    {"command_failed_calls_total", "Calls that ran and answered with an error",
     offsetof(struct command_sample, failed), 1},
    {0},
};

static const struct series DATABASE_SERIES[] = {
    {"db_keys", "Keys", offsetof(struct database_stats, keys), 1},
    {"db_keys_expiring", "Keys with a deadline",
     offsetof(struct database_stats, keys_with_deadline), 1},
    {"db_average_ttl_seconds", "The average time that they have left",
     offsetof(struct database_stats, average_ttl_ms), 1e3},
    {0},
};

static double value_of(const struct series *series, const void *row)
{
    uint64_t value;
    memcpy(&value, (const uint8_t *)row + series->offset, sizeof value);
    return (double)value / series->per_unit;
}

static bool add_commands(const struct sample *sample, struct buffer *out)
{
    bool fits = true;
    for (const struct series *series = COMMAND_SERIES; fits && series->name != NULL; series++) {
        fits = introduce(series->name, "counter", series->help, out);
        for (size_t i = 0; fits && i < table_size(); i++) {
            const struct command_sample *command = &sample->commands[i];
            fits = (command->calls == 0 && command->rejected == 0) ||
                   buffer_format(out, "minikv_%s{command=\"%s\"} %.15g\n", series->name,
                                 table_row(i)->full_name, value_of(series, command));
        }
    }
    return fits;
}

/* Database 0 is there even when empty, so that a sum over them all is 0 rather than absent. */
static bool add_databases(const struct sample *sample, struct buffer *out)
{
    bool fits = true;
    for (const struct series *series = DATABASE_SERIES; fits && series->name != NULL; series++) {
        fits = introduce(series->name, "gauge", series->help, out);
        for (size_t i = 0; fits && i < DATABASES_VISIBLE; i++) {
            const struct database_stats *database = &sample->store.databases[i];
            fits = (i != 0 && database->keys == 0) ||
                   buffer_format(out, "minikv_%s{db=\"%zu\"} %.15g\n", series->name, i,
                                 value_of(series, database));
        }
    }
    return fits;
}

bool prometheus_format(const struct sample *sample, struct buffer *out)
{
    return introduce("info", "gauge", "Always 1; the labels describe the server", out) &&
           buffer_format(out, "minikv_info{version=\"%s\",maxmemory_policy=\"%s\"} 1\n",
                         MINIKV_VERSION, sample->eviction_policy) &&
           introduce("healthy", "gauge", "Whether /healthz answers 200", out) &&
           buffer_format(out, "minikv_healthy %d\n", health_complaint(sample) == NULL) &&
           add_figures(sample, out) && add_databases(sample, out) && add_commands(sample, out) &&
           add_histogram("read_latency_seconds", "How long a read ran for", &sample->reads, out) &&
           add_histogram("write_latency_seconds",
                         "From handing a write to the writer until it had committed",
                         &sample->writes, out) &&
           add_histogram("fsync_latency_seconds", "How long a sync of the log took", &sample->syncs,
                         out);
}
