/* The server's configuration: read once from a file and the command line, then shared.
 *
 * It has two halves. `struct config_startup` never changes, so any thread reads it in place.
 * `struct config_settings` is what CONFIG SET can change. It holds no pointer, so each thread keeps
 * a copy of its own and calls config_refresh before a batch of work: one load while nothing has
 * changed, and never half of a change. */
#ifndef MINIKV_SERVER_CONFIG_CONFIG_H
#define MINIKV_SERVER_CONFIG_CONFIG_H

#include "engine/base/bytes.h"
#include "engine/store/store.h"
#include "server/log.h"

struct config;

enum {
    CONFIG_BIND_LIMIT = 16,
    CONFIG_PASSWORD_LIMIT = 1024,
    CONFIG_IO_THREADS_LIMIT = 128,
};

struct bind_address {
    char host[256]; /* an address or a name; "*" is every IPv4 address, and "::*" every IPv6 one */
    bool optional;  /* written with a leading "-": skip it if this machine does not have it */
};

struct bind_list {
    struct bind_address addresses[CONFIG_BIND_LIMIT];
    size_t count;
};

enum supervision {
    SUPERVISION_NONE,
    SUPERVISION_SYSTEMD,
    SUPERVISION_AUTOMATIC, /* systemd, if it is there */
};

/* Zeros follow the last byte, so that a comparison can take the same time for any password. */
struct password {
    size_t size; /* 0 for none */
    uint8_t data[CONFIG_PASSWORD_LIMIT];
};

/* Whether a client must show a certificate. */
enum tls_auth {
    TLS_AUTH_NO,
    TLS_AUTH_YES,
    TLS_AUTH_OPTIONAL, /* but one that is shown must be good */
};

/* Text that is not given is NULL. */
struct tls_options {
    uint64_t port; /* 0 for none */
    char *cert_file;
    char *key_file;
    struct password key_passphrase;
    char *ca_cert_file;
    char *ca_cert_dir;
    enum tls_auth auth_clients;
    char *protocols;
    char *ciphers;
    char *ciphersuites;
    bool prefer_server_ciphers;
    bool session_caching;
    uint64_t session_cache_size;
    uint64_t session_cache_timeout_s;
    uint64_t handshake_timeout_s;
};

/* A path is absolute, or NULL when there is none. */
struct config_startup {
    char *file; /* the configuration file */

    uint64_t port;         /* 0 for no plain TCP listener */
    uint64_t metrics_port; /* 0 for none */
    struct tls_options tls;
    struct bind_list bind;
    uint64_t tcp_backlog;
    char *unix_socket;
    uint64_t unix_socket_mode; /* 0 leaves it to the umask */
    uint64_t io_threads;       /* reader loops: at least 1 */
    uint64_t databases;        /* how many SELECT reaches: 1 to DATABASES_VISIBLE */
    bool scripting;

    char *password_file; /* read once, into the settings */

    enum supervision supervision;
    bool daemonize;
    char *pid_file;
    char *log_file;

    char *dir;
    char *redis_file; /* as it was given: a relative one is in `dir` */
    bool append_only;
    bool read_only;
    bool compact_on_open;
    bool truncate_damage;
    bool compress;
    uint64_t wal_preallocate;
    char *encryption_key_file;
};

/* The port to name when only one can be: as in Redis, the plain one if there is one. */
static inline uint64_t config_main_port(const struct config_startup *startup)
{
    return startup->port != 0 ? startup->port : startup->tls.port;
}

enum client_class {
    CLIENT_CLASS_NORMAL,
    CLIENT_CLASS_REPLICA, /* no client is one; kept so that Redis's syntax reads back */
    CLIENT_CLASS_PUBSUB,
    CLIENT_CLASSES,
};

/* A client is closed once its unsent replies pass `hard_bytes`, or have stayed above `soft_bytes`
 * for `soft_s`. A size of 0 is no limit. */
struct output_limit {
    uint64_t hard_bytes;
    uint64_t soft_bytes;
    uint64_t soft_s;
};

struct config_settings {
    uint64_t generation; /* config_refresh's; 0 in a copy that has not been filled yet */

    struct store_settings store;

    bool protected_mode;
    uint64_t max_clients;
    uint64_t timeout_s;          /* 0 never closes an idle client */
    uint64_t tcp_keepalive_s;    /* 0 for off */
    uint64_t command_timeout_ms; /* 0 for none */
    uint64_t query_buffer_limit;
    uint64_t proto_max_bulk_len;
    struct output_limit output_limits[CLIENT_CLASSES];
    uint32_t keyspace_events; /* of enum event_class */

    uint64_t script_time_limit_ms;
    uint64_t script_memory_limit;

    int64_t slowlog_threshold_us; /* negative logs nothing, 0 everything */
    uint64_t slowlog_max_len;
    enum log_level log_level;

    struct password password;
};

/* Reads `[file | -] [--directive value ...]`: main's arguments after the program's name. Prints
 * nothing; the error is one line, with the file and line number where there is one. */
enum minikv_status config_load(int count, char *const *arguments, struct config **config,
                               struct error *error);
void config_free(struct config *config);

/* Opens the log as configured, and says in it what an operator should know of this configuration:
 * directives that have no effect, writes that are not logged, data that is being left aside. */
enum minikv_status config_start_log(struct config *config, struct error *error);

/* Any thread. Lasts as long as `config`. */
const struct config_startup *config_startup(const struct config *config);

/* Any thread. Brings the caller's copy, which starts as all zeros, up to date; true if it changed.
 * Sees every change that was acknowledged before the call. */
bool config_refresh(struct config *config, struct config_settings *copy);

/* What to open the store with, its logger included; the caller adds hooks. The paths are lent. */
struct store_options config_store_options(struct config *config);

/* Before any other thread starts. Lowers maxclients to what the descriptor limit leaves room for,
 * with a warning in the log, and makes CONFIG SET refuse more. */
void config_cap_clients(struct config *config, uint64_t ceiling);

/* Any thread. Whether the store is given a folder: false for `appendonly no` with `save ""`. */
bool config_has_folder(const struct config *config);

/* Any thread. CONFIG GET: shows every directive with its value, all as of one moment. The value
 * lasts until `visit` returns. False when memory runs out. */
bool config_visit(struct config *config,
                  void (*visit)(void *context, const char *name, struct bytes value),
                  void *context);

/* Any thread. CONFIG SET: `words` are name, value, name, value... Applies all of them, to the log
 * and to `store` (which may be NULL) as well, or none. The error is Redis's, without its "ERR". */
enum minikv_status config_change(struct config *config, const struct bytes *words, size_t count,
                                 struct store *store, struct error *error);

#endif
