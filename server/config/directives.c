#include "server/config/directives.h"

#include <assert.h>

#include "engine/base/text.h"

#define KB INT64_C(1024)
#define MB (1024 * KB)

#define FIELD(member)                                 \
    .offset = offsetof(struct config_values, member), \
    .size = sizeof((struct config_values *)NULL)->member
#define OF_KIND(value_kind, member) .kind = (value_kind), FIELD(member)
#define CHOICE(member, list) OF_KIND(VALUE_CHOICE, member), .choices = (list)
#define YES_OR_NO(member) CHOICE(member, CHOICES_YES_NO)
#define RANGE(value_kind, member, least, most) \
    OF_KIND(value_kind, member), .minimum = (least), .maximum = (most)
#define INTEGER(member, least, most) RANGE(VALUE_INTEGER, member, least, most)
#define SIZE(member, least, most) RANGE(VALUE_SIZE, member, least, most)

/* Where Redis has the same list, the order is that of its error message. */
const struct choice CHOICES_YES_NO[] = {{"yes", true}, {"no", false}, {0}};
static const struct choice RECOVERIES[] = {{"strict", false}, {"truncate", true}, {0}};
static const struct choice COMPRESSIONS[] = {{"no", false}, {"none", false}, {"zstd", true}, {0}};
static const struct choice SYNC_MODES[] = {
    {"everysec", SYNC_EVERY_SECOND},
    {"always", SYNC_ALWAYS},
    {"no", SYNC_ON_REQUEST},
    {0},
};
static const struct choice SUPERVISIONS[] = {
    {"systemd", SUPERVISION_SYSTEMD},
    {"auto", SUPERVISION_AUTOMATIC},
    {"no", SUPERVISION_NONE},
    {0},
};
static const struct choice LOG_LEVELS[] = {
    {"debug", LOG_LEVEL_DEBUG},     {"verbose", LOG_LEVEL_VERBOSE}, {"notice", LOG_LEVEL_NOTICE},
    {"warning", LOG_LEVEL_WARNING}, {"nothing", LOG_LEVEL_NOTHING}, {0},
};
static const struct choice TLS_AUTHS[] = {
    {"no", TLS_AUTH_NO},
    {"yes", TLS_AUTH_YES},
    {"optional", TLS_AUTH_OPTIONAL},
    {0},
};
static const struct choice POLICIES[] = {
    {"volatile-lru", EVICT_VOLATILE_LRU},
    {"volatile-lfu", EVICT_VOLATILE_LFU},
    {"volatile-random", EVICT_VOLATILE_RANDOM},
    {"volatile-ttl", EVICT_VOLATILE_TTL},
    {"allkeys-lru", EVICT_ALLKEYS_LRU},
    {"allkeys-lfu", EVICT_ALLKEYS_LFU},
    {"allkeys-random", EVICT_ALLKEYS_RANDOM},
    {"noeviction", EVICT_NOTHING},
    {0},
};

static const struct directive DIRECTIVES[] = {
    /* Network */
    {"port", "6379", INTEGER(startup.port, 0, UINT16_MAX)},
    {"bind", "127.0.0.1 -::1", OF_KIND(VALUE_ADDRESSES, startup.bind)},
    {"unixsocket", "", OF_KIND(VALUE_PATH_IN_DIR, startup.unix_socket)},
    {"unixsocketperm", "0", RANGE(VALUE_MODE, startup.unix_socket_mode, 0, 0777)},
    {"tcp-backlog", "511", INTEGER(startup.tcp_backlog, 0, INT32_MAX)},
    {"tcp-keepalive", "300", INTEGER(settings.tcp_keepalive_s, 0, INT32_MAX)},
    {"io-threads", "0", INTEGER(startup.io_threads, 0, CONFIG_IO_THREADS_LIMIT)},
    {"metrics-port", "0", INTEGER(startup.metrics_port, 0, UINT16_MAX)},

    /* TLS */
    {"tls-port", "0", INTEGER(startup.tls.port, 0, UINT16_MAX)},
    {"tls-cert-file", "", OF_KIND(VALUE_PATH_IN_DIR, startup.tls.cert_file)},
    {"tls-key-file", "", OF_KIND(VALUE_PATH_IN_DIR, startup.tls.key_file)},
    {"tls-key-file-pass", "", OF_KIND(VALUE_PASSWORD, startup.tls.key_passphrase)},
    {"tls-ca-cert-file", "", OF_KIND(VALUE_PATH_IN_DIR, startup.tls.ca_cert_file)},
    {"tls-ca-cert-dir", "", OF_KIND(VALUE_PATH_IN_DIR, startup.tls.ca_cert_dir)},
    {"tls-auth-clients", "yes", CHOICE(startup.tls.auth_clients, TLS_AUTHS)},
    {"tls-protocols", "", OF_KIND(VALUE_TEXT, startup.tls.protocols)},
    {"tls-ciphers", "", OF_KIND(VALUE_TEXT, startup.tls.ciphers)},
    {"tls-ciphersuites", "", OF_KIND(VALUE_TEXT, startup.tls.ciphersuites)},
    {"tls-prefer-server-ciphers", "no", YES_OR_NO(startup.tls.prefer_server_ciphers)},
    {"tls-session-caching", "yes", YES_OR_NO(startup.tls.session_caching)},
    {"tls-session-cache-size", "20480", INTEGER(startup.tls.session_cache_size, 0, INT32_MAX)},
    {"tls-session-cache-timeout", "300",
     INTEGER(startup.tls.session_cache_timeout_s, 0, INT32_MAX)},
    {"tls-handshake-timeout", "10", INTEGER(startup.tls.handshake_timeout_s, 1, 3600)},

    /* Clients */
    {"protected-mode", "yes", YES_OR_NO(settings.protected_mode)},
    {"requirepass", "", OF_KIND(VALUE_PASSWORD, settings.password)},
    {"requirepass-file", "", OF_KIND(VALUE_PATH, startup.password_file)},
    {"maxclients", "10000", INTEGER(settings.max_clients, 1, UINT32_MAX)},
    {"timeout", "0", INTEGER(settings.timeout_s, 0, INT32_MAX)},
    {"command-timeout", "0", INTEGER(settings.command_timeout_ms, 0, INT32_MAX)},
    {"client-query-buffer-limit", "1gb", SIZE(settings.query_buffer_limit, MB, INT64_MAX)},
    {"client-output-buffer-limit", "normal 1gb 0 0 replica 256mb 64mb 60 pubsub 32mb 8mb 60",
     OF_KIND(VALUE_OUTPUT_LIMITS, settings.output_limits)},
    {"proto-max-bulk-len", "512mb", SIZE(settings.proto_max_bulk_len, MB, INT64_MAX)},
    {"notify-keyspace-events", "", OF_KIND(VALUE_EVENT_CLASSES, settings.keyspace_events)},

    /* Data */
    {"databases", "16", INTEGER(startup.databases, 1, DATABASES_VISIBLE)},
    {"max-key-size", "1kb", SIZE(settings.store.max_key_size, 1, KEY_SIZE_LIMIT)},
    {"max-value-size", "10mb", SIZE(settings.store.max_value_size, 1, VALUE_SIZE_LIMIT)},
    {"max-batch-size", "100mb", SIZE(settings.store.max_batch_size, 1, BATCH_SIZE_LIMIT)},
    {"maxmemory", "0", RANGE(VALUE_MEMORY, settings.store.max_memory, 0, INT64_MAX)},
    {"maxmemory-policy", "noeviction", CHOICE(settings.store.eviction_policy, POLICIES)},

    /* Scripts */
    {"scripting", "yes", YES_OR_NO(startup.scripting)},
    {"script-time-limit", "5000", INTEGER(settings.script_time_limit_ms, 1, INT32_MAX)},
    {"script-memory-limit", "256mb", SIZE(settings.script_memory_limit, MB, 1024 * MB)},

    /* Persistence */
    {"dir", "./data", OF_KIND(VALUE_PATH, startup.dir)},
    {"dbfilename", "dump.rdb", OF_KIND(VALUE_FILE_NAME, startup.redis_file)},
    {"appendonly", "yes", YES_OR_NO(startup.append_only)},
    {"appendfsync", "everysec", CHOICE(settings.store.sync_mode, SYNC_MODES)},
    {"save", "", OF_KIND(VALUE_SAVE_RULES, settings.store)},
    {"snapshot-interval", "0", INTEGER(settings.store.snapshot_interval_s, 0, INT32_MAX)},
    {"wal-max-size", "64mb", SIZE(settings.store.wal_max_size, 1, INT64_MAX)},
    {"wal-preallocate", "0", SIZE(startup.wal_preallocate, 0, 1024 * MB)},
    {"wal-recovery", "strict", CHOICE(startup.truncate_damage, RECOVERIES)},
    {"compact-on-open", "no", YES_OR_NO(startup.compact_on_open)},
    {"read-only", "no", YES_OR_NO(startup.read_only)},
    {"compression", "no", CHOICE(startup.compress, COMPRESSIONS)},
    {"encryption-key-file", "", OF_KIND(VALUE_PATH, startup.encryption_key_file)},

    /* The process */
    {"supervised", "no", CHOICE(startup.supervision, SUPERVISIONS)},
    {"daemonize", "no", YES_OR_NO(startup.daemonize)},
    {"pidfile", "", OF_KIND(VALUE_PATH_IN_DIR, startup.pid_file)},
    {"logfile", "", OF_KIND(VALUE_PATH_IN_DIR, startup.log_file)},
    {"loglevel", "notice", CHOICE(settings.log_level, LOG_LEVELS)},
    {"slowlog-log-slower-than", "10000", INTEGER(settings.slowlog_threshold_us, -1, INT64_MAX)},
    {"slowlog-max-len", "128", INTEGER(settings.slowlog_max_len, 0, INT64_MAX)},
};

static_assert(sizeof DIRECTIVES / sizeof DIRECTIVES[0] <= DIRECTIVE_LIMIT, "raise the limit");

size_t directive_count(void)
{
    return sizeof DIRECTIVES / sizeof DIRECTIVES[0];
}

const struct directive *directive_at(size_t index)
{
    return &DIRECTIVES[index];
}

size_t directive_index(const struct directive *directive)
{
    return (size_t)(directive - DIRECTIVES);
}

const struct directive *directive_find(struct bytes name)
{
    for (size_t i = 0; i < directive_count(); i++) {
        if (text_is_word(name, DIRECTIVES[i].name)) {
            return &DIRECTIVES[i];
        }
    }
    return NULL;
}

const char *choice_word(const struct choice *choices, uint32_t value)
{
    while (choices->value != value) {
        choices++;
    }
    return choices->word;
}

const char *directive_policy_name(enum eviction_policy policy)
{
    return choice_word(POLICIES, policy);
}
