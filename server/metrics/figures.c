#include "server/metrics/figures.h"

#include "server/version.h"

/* A row whose field has another type than its form reads does not compile. */
/* NOLINTBEGIN(bugprone-macro-parentheses): a type cannot have them */
#define FIELD(form, type, member) \
    form, _Generic(((struct sample *)NULL)->member, type : offsetof(struct sample, member)), NULL
/* NOLINTEND(bugprone-macro-parentheses) */
#define COUNT(member) FIELD(FIGURE_COUNT, uint64_t, member)
#define LEVEL(member) FIELD(FIGURE_LEVEL, uint64_t, member)
#define SIGNED(member) FIELD(FIGURE_SIGNED, int64_t, member)
#define HUMAN(member) FIELD(FIGURE_HUMAN, uint64_t, member), "The same, for reading"
#define DECIMAL(member) FIELD(FIGURE_DECIMAL, double, member)
#define SECONDS(member) FIELD(FIGURE_SECONDS, double, member)
#define FLAG(member) FIELD(FIGURE_FLAG, bool, member)
#define FAILED(member) FIELD(FIGURE_FAILED, bool, member)
#define TEXT(member) FIELD(FIGURE_TEXT, const char *, member)
#define CONSTANT(text) FIGURE_CONSTANT, 0, text

#if defined(MINIKV_ALLOCATOR_JEMALLOC)
#define ALLOCATOR_NAME "jemalloc"
#elif defined(MINIKV_ALLOCATOR_MIMALLOC)
#define ALLOCATOR_NAME "mimalloc"
#else
#define ALLOCATOR_NAME "libc"
#endif

static const struct figure SERVER[] = {
    {"redis_version", CONSTANT(REDIS_VERSION), "The Redis version that clients should assume"},
    {"minikv_version", CONSTANT(MINIKV_VERSION), "MiniKV's own version"},
    {"redis_mode", CONSTANT("standalone"), "There is no cluster or sentinel mode"},
    {"os", TEXT(os), "Kernel, release and architecture"},
    {"arch_bits", LEVEL(arch_bits), "The width of a pointer"},
    {"process_id", LEVEL(process_id), "The process id"},
    {"run_id", TEXT(run_id), "Random; new at each start"},
    {"tcp_port", LEVEL(port), "The port directive, or tls-port if that is 0"},
    {"server_time_usec", LEVEL(time_us), "Unix time, in microseconds"},
    {"uptime_in_seconds", LEVEL(uptime_s), "Seconds since the data was loaded"},
    {"uptime_in_days", LEVEL(uptime_days), "The same, in whole days"},
    {"executable", TEXT(executable), "The path of the program"},
    {"config_file", TEXT(config_file), "The path of the configuration file, if any"},
    {"io_threads", LEVEL(io_threads), "Reader loops"},
    {0},
};

static const struct figure CLIENTS[] = {
    {"connected_clients", LEVEL(clients.connected), "Open connections"},
    {"maxclients", LEVEL(max_clients), "The limit on connections"},
    {"client_recent_max_input_buffer", LEVEL(clients.largest_input_bytes),
     "The most unprocessed input that any client has now, in bytes"},
    {"client_recent_max_output_buffer", LEVEL(clients.largest_output_bytes),
     "The most unsent output that any client has now, in bytes"},
    {"blocked_clients", LEVEL(clients.waiting), "Clients waiting for a sync, snapshot or backup"},
    {"pubsub_clients", LEVEL(pubsub.subscribers), "Clients that subscribe to something"},
    {0},
};

static const struct figure MEMORY[] = {
    {"used_memory", LEVEL(store.memory_bytes), "Bytes in keys, values and the index"},
    {"used_memory_human", HUMAN(store.memory_bytes)},
    {"used_memory_rss", LEVEL(resident_bytes), "Resident bytes of the whole process"},
    {"used_memory_rss_human", HUMAN(resident_bytes)},
    {"used_memory_peak", LEVEL(peak_memory), "The most used_memory seen, at ten looks a second"},
    {"used_memory_peak_human", HUMAN(peak_memory)},
    {"used_memory_overhead", LEVEL(overhead_bytes), "Bytes in the index's tables"},
    {"used_memory_dataset", LEVEL(store.dataset_bytes), "Bytes in keys and values"},
    {"used_memory_versions", LEVEL(store.version_bytes),
     "Bytes in old values that a scan or a snapshot may still need"},
    {"total_system_memory", LEVEL(usable_memory),
     "Bytes that the machine has, or that the container allows"},
    {"total_system_memory_human", HUMAN(usable_memory)},
    {"maxmemory", LEVEL(max_memory), "The memory limit in bytes; 0 for none"},
    {"maxmemory_human", HUMAN(max_memory)},
    {"maxmemory_policy", TEXT(eviction_policy), "What happens at the limit"},
    {"mem_fragmentation_ratio", DECIMAL(fragmentation),
     "used_memory_rss over used_memory; high while there is little data"},
    {"mem_clients_normal", LEVEL(clients.buffer_bytes), "Bytes in clients' buffers"},
    {"mem_allocator", CONSTANT(ALLOCATOR_NAME), "The allocator that the server was built with"},
    {0},
};

static const struct figure PERSISTENCE[] = {
    {"loading", CONSTANT("0"), "The server answers only once its data is loaded"},
    {"rdb_changes_since_last_save", LEVEL(store.changes_since_snapshot),
     "Changes since the last snapshot"},
    {"rdb_bgsave_in_progress", FLAG(store.compacting), "Whether a compaction is under way"},
    {"rdb_last_save_time", LEVEL(last_save_s),
     "Unix time of the last compaction of this run, or else of its start"},
    {"rdb_last_bgsave_status", FAILED(store.last_compaction_failed),
     "How the last compaction went"},
    {"rdb_last_bgsave_time_sec", SIGNED(last_compaction_duration_s),
     "How many seconds it took; -1 before the first"},
    {"rdb_saves", COUNT(store.compactions), "Compactions"},
    {"aof_enabled", FLAG(logged), "Whether writes are logged"},
    {"aof_rewrite_in_progress", FLAG(store.compacting), "The same as rdb_bgsave_in_progress"},
    {"aof_last_bgrewrite_status", FAILED(store.last_compaction_failed),
     "The same as rdb_last_bgsave_status"},
    {"aof_last_write_status", FAILED(writes_failing), "How the last write or sync of the log went"},
    {"aof_current_size", LEVEL(store.folder.wal_bytes_since_snapshot),
     "Bytes of log since the snapshot: what a restart would replay"},
    {"wal_bytes", LEVEL(store.folder.wal_bytes), "Bytes in all the log segments that are kept"},
    {"wal_segments", LEVEL(store.folder.wal_segments), "Log segments that are kept"},
    {"wal_sync_failed", FLAG(store.sync_failed),
     "Whether a sync has failed, so that writes are refused until a restart"},
    {"writer_stalled_seconds", LEVEL(writer_stalled_s),
     "How long the writer has been busy with one thing, in whole seconds"},
    {"snapshot_count", LEVEL(store.folder.snapshot_count), "Snapshots on disk"},
    {"snapshot_bytes", LEVEL(store.folder.snapshot_bytes), "The size of the current snapshot"},
    {"last_compaction_time", LEVEL(last_compaction_s),
     "Unix time of the current snapshot, from this run or an earlier one; 0 if there is none"},
    {"last_compaction_duration_ms", SIGNED(store.last_compaction_duration_ms),
     "How many milliseconds the last compaction of this run took; -1 before the first"},
    {"compaction_dropped_records", COUNT(store.compaction_dropped),
     "Log and snapshot records that compactions made unnecessary"},
    {"checksum_failures", LEVEL(store.folder.checksum_failures),
     "Bad checksums that recovery met at this start"},
    {"read_only", FLAG(read_only), "The read-only directive"},
    {0},
};

static const struct figure STATS[] = {
    {"total_connections_received", COUNT(counts[STAT_CONNECTIONS_RECEIVED]),
     "Connections accepted"},
    {"total_commands_processed", COUNT(counts[STAT_COMMANDS]), "Commands run"},
    {"instantaneous_ops_per_sec", LEVEL(commands_per_s), "Commands a second, over the last 1.5 s"},
    {"total_net_input_bytes", COUNT(counts[STAT_INPUT_BYTES]), "Bytes received"},
    {"total_net_output_bytes", COUNT(counts[STAT_OUTPUT_BYTES]), "Bytes sent"},
    {"instantaneous_input_kbps", DECIMAL(input_kb_per_s), "KiB received a second, likewise"},
    {"instantaneous_output_kbps", DECIMAL(output_kb_per_s), "KiB sent a second, likewise"},
    {"rejected_connections", COUNT(counts[STAT_CONNECTIONS_REJECTED]), "Connections turned away"},
    {"tls_handshake_failures", COUNT(counts[STAT_TLS_HANDSHAKE_FAILURES]),
     "TLS handshakes that failed or took too long"},
    {"expired_keys", COUNT(store.expired), "Keys removed because their deadline passed"},
    {"expired_on_read", COUNT(store.expired_on_read),
     "Reads that met an expired key before it was removed"},
    {"evicted_keys", COUNT(store.evicted), "Keys removed to stay within maxmemory"},
    {"keyspace_hits", COUNT(store.hits), "Reads of a key that was there"},
    {"keyspace_misses", COUNT(store.misses), "Reads of a key that was not"},
    {"pubsub_channels", LEVEL(pubsub.topics[TOPIC_CHANNEL]), "Channels that have subscribers"},
    {"pubsub_patterns", LEVEL(pubsub.topics[TOPIC_PATTERN]), "Patterns that have subscribers"},
    {"total_error_replies", COUNT(counts[STAT_ERROR_REPLIES]), "Errors sent to clients"},
    {"total_reads_processed", COUNT(counts[STAT_SOCKET_READS]), "Reads from sockets"},
    {"total_writes_processed", COUNT(counts[STAT_SOCKET_WRITES]), "Writes to sockets"},
    {"client_query_buffer_limit_disconnections", COUNT(counts[STAT_INPUT_LIMIT_DISCONNECTIONS]),
     "Clients closed by client-query-buffer-limit"},
    {"client_output_buffer_limit_disconnections", COUNT(counts[STAT_OUTPUT_LIMIT_DISCONNECTIONS]),
     "Clients closed by client-output-buffer-limit"},
    {"acl_access_denied_auth", COUNT(counts[STAT_AUTH_FAILURES]), "Wrong passwords"},
    {"total_read_commands", COUNT(counts[STAT_READ_COMMANDS]), "Commands that read keys"},
    {"total_write_commands", COUNT(counts[STAT_WRITE_COMMANDS]), "Commands that may change keys"},
    {"total_scans", COUNT(counts[STAT_SCANS]), "Commands that walked keys in order"},
    {"total_keys_written", COUNT(store.writes), "Keys stored or changed"},
    {"total_keys_deleted", COUNT(store.deletes), "Keys deleted"},
    {"total_commits", COUNT(store.commits), "Groups of writes committed"},
    {"long_reads_cancelled", COUNT(counts[STAT_LONG_READS_CANCELLED]),
     "Long reads ended by command-timeout or a disconnect"},
    {"scan_cursors", LEVEL(cursors.cursors), "SCAN cursors remembered"},
    {"scan_cursor_bytes", LEVEL(cursors.memory_bytes), "The memory that they take"},
    {"scan_pins", LEVEL(cursors.pins), "Scans that hold a consistent view"},
    {"scans_unpinned", COUNT(cursors.scans_unpinned),
     "Scans that lost their view and went on with current data"},
    {"scan_cursors_unknown", COUNT(cursors.cursors_unknown),
     "Requests with a cursor that was forgotten or never issued"},
    {0},
};

static const struct figure REPLICATION[] = {
    {"role", CONSTANT("master"), "There is no replication"},
    {"connected_slaves", CONSTANT("0"), "Likewise"},
    {"master_repl_offset", CONSTANT("0"), "Likewise"},
    {0},
};

static const struct figure CPU[] = {
    {"used_cpu_sys", SECONDS(system_cpu_s), "Seconds of CPU in the kernel, over all threads"},
    {"used_cpu_user", SECONDS(user_cpu_s), "Seconds of CPU outside it"},
    {0},
};

static const struct figure LATENCY[] = {
    {"read_latency_p50_usec", DECIMAL(reads.p50_us), "Median microseconds that a read ran for"},
    {"read_latency_p95_usec", DECIMAL(reads.p95_us), "Its 95th percentile"},
    {"read_latency_p99_usec", DECIMAL(reads.p99_us), "Its 99th percentile"},
    {"write_latency_p50_usec", DECIMAL(writes.p50_us),
     "Median microseconds from handing a write to the writer until it had committed"},
    {"write_latency_p95_usec", DECIMAL(writes.p95_us), "Its 95th percentile"},
    {"write_latency_p99_usec", DECIMAL(writes.p99_us), "Its 99th percentile"},
    {"fsync_latency_p50_usec", DECIMAL(syncs.p50_us), "Median microseconds of a sync of the log"},
    {"fsync_latency_p95_usec", DECIMAL(syncs.p95_us), "Its 95th percentile"},
    {"fsync_latency_p99_usec", DECIMAL(syncs.p99_us), "Its 99th percentile"},
    {0},
};

static const struct figure CLUSTER[] = {
    {"cluster_enabled", CONSTANT("0"), "There is no cluster mode"},
    {0},
};

static const struct figure NONE[] = {{0}};

/* Commandstats and Keyspace have a line for each command or database, and so no rows here. */
static const struct figure_section SECTIONS[] = {
    {"server", "Server", SERVER},
    {"clients", "Clients", CLIENTS},
    {"memory", "Memory", MEMORY},
    {"persistence", "Persistence", PERSISTENCE},
    {"stats", "Stats", STATS},
    {"replication", "Replication", REPLICATION},
    {"cpu", "CPU", CPU},
    {"modules", "Modules", NONE},
    {"commandstats", "Commandstats", NONE},
    {"latency", "Latency", LATENCY},
    {"cluster", "Cluster", CLUSTER},
    {"keyspace", "Keyspace", NONE},
    {0},
};

const struct figure_section *figure_sections(void)
{
    return SECTIONS;
}
