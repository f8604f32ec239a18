#include "server/net/acceptor.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "server/commands/services.h"
#include "server/metrics/http.h"
#include "server/net/connection.h"
#include "server/net/tls_port.h"

enum {
    ACCEPTS_PER_TURN = 256,
    RETRY_DELAY_MS = 100,
    SPARE_HANDSHAKES = 16, /* beyond maxclients: a TLS client can be told no only after one */
};

static const char too_many_clients[] = "-ERR max number of clients reached\r\n";
static const char protected_mode[] =
    "-DENIED MiniKV is running in protected mode because protected mode is enabled and no "
    "password is set. In this mode connections are only accepted from the loopback interface. "
    "To accept others, set a password with 'requirepass', or, if nobody untrusted can reach this "
    "port, set 'protected-mode no': in the configuration file, on the command line, or with "
    "CONFIG SET from the loopback interface.\r\n";

enum listener_kind {
    LISTENER_PLAIN,
    LISTENER_TLS,
    LISTENER_METRICS,
    LISTENER_LOCAL,
};

struct listener {
    struct acceptor *acceptor;
    enum listener_kind kind;
    int descriptor;
    bool is_polled;
    uv_poll_t poll;
};

struct acceptor {
    const struct config_startup *startup;
    struct listener listeners[3 * CONFIG_BIND_LIMIT + 1];
    size_t count;
    const char *socket_path; /* once it is ours to remove */
    struct tls_port tls;
    struct http_port http;

    struct services *services;
    struct thread_stats *stats;
    struct config_settings settings;
    struct loop *const *loops;
    size_t next_loop;

    uv_timer_t retry;
    bool is_starved; /* the last accept failed for want of a resource, and the log has said so */
};

static bool is_missing_address(const struct error *error)
{
    const int code = error->system_code;
    return code == EADDRNOTAVAIL || code == EAFNOSUPPORT || code == EPROTONOSUPPORT ||
           code == ENOPROTOOPT;
}

uint64_t acceptor_extra_descriptors(const struct config_startup *startup)
{
    return (startup->tls.port != 0 ? startup->bind.count + SPARE_HANDSHAKES : 0) +
           (startup->metrics_port != 0 ? startup->bind.count + HTTP_CONNECTION_LIMIT : 0);
}

static void add_listener(struct acceptor *acceptor, enum listener_kind kind, int descriptor)
{
    acceptor->listeners[acceptor->count++] =
        (struct listener){.acceptor = acceptor, .kind = kind, .descriptor = descriptor};
}

static int backlog_of(const struct config_startup *startup)
{
    return startup->tcp_backlog < INT_MAX ? (int)startup->tcp_backlog : INT_MAX;
}

static enum minikv_status listen_on_port(struct acceptor *acceptor, enum listener_kind kind,
                                         uint64_t port, struct error *error)
{
    const struct config_startup *startup = acceptor->startup;
    for (size_t i = 0; port != 0 && i < startup->bind.count; i++) {
        const struct bind_address *address = &startup->bind.addresses[i];
        int descriptor = -1;
        if (socket_listen_tcp(address->host, (uint16_t)port, backlog_of(startup), &descriptor,
                              error) == MINIKV_OK) {
            add_listener(acceptor, kind, descriptor);
        } else if (address->optional && is_missing_address(error)) {
            log_say(LOG_LEVEL_VERBOSE, "Skipping an optional address: %s", error->message);
        } else {
            return error->status;
        }
    }
    return MINIKV_OK;
}

static bool clash(uint64_t port, uint64_t other)
{
    return port != 0 && port == other;
}

static enum minikv_status listen_everywhere(struct acceptor *acceptor, struct error *error)
{
    const struct config_startup *startup = acceptor->startup;
    if (clash(startup->port, startup->tls.port) || clash(startup->port, startup->metrics_port) ||
        clash(startup->tls.port, startup->metrics_port)) {
        return error_set(error, MINIKV_INVALID_ARGUMENT,
                         "port, tls-port and metrics-port must differ; 0 turns one off");
    }
    if (listen_on_port(acceptor, LISTENER_PLAIN, startup->port, error) != MINIKV_OK ||
        listen_on_port(acceptor, LISTENER_TLS, startup->tls.port, error) != MINIKV_OK) {
        return error->status;
    }
    if (startup->unix_socket != NULL) {
        int descriptor = -1;
        if (socket_listen_local(startup->unix_socket, (mode_t)startup->unix_socket_mode,
                                backlog_of(startup), &descriptor, error) != MINIKV_OK) {
            return error->status;
        }
        add_listener(acceptor, LISTENER_LOCAL, descriptor);
        acceptor->socket_path = startup->unix_socket;
    }
    if (acceptor->count == 0) {
        return error_set(
            error, MINIKV_INVALID_ARGUMENT,
            "there is nowhere to listen: set bind with port or tls-port, or unixsocket");
    }
    return listen_on_port(acceptor, LISTENER_METRICS, startup->metrics_port, error);
}

enum minikv_status acceptor_open(const struct config_startup *startup, struct acceptor **opened,
                                 struct error *error)
{
    struct acceptor *acceptor = calloc(1, sizeof *acceptor);
    if (acceptor == NULL) {
        return error_no_memory(error);
    }
    acceptor->startup = startup;
    if ((startup->tls.port != 0 &&
         tls_port_open(&acceptor->tls, &startup->tls, error) != MINIKV_OK) ||
        listen_everywhere(acceptor, error) != MINIKV_OK) {
        acceptor_stop(acceptor);
        acceptor_free(acceptor);
        return error->status;
    }
    *opened = acceptor;
    return MINIKV_OK;
}

/* Sends a short last line if it can be sent at once, and closes. */
static void refuse(struct acceptor *acceptor, struct transport transport, const char *line)
{
    stats_count(acceptor->stats, STAT_CONNECTIONS_REJECTED, 1);
    char copy[sizeof protected_mode]; /* the longest; an iovec has no const */
    (void)snprintf(copy, sizeof copy, "%s", line);
    struct iovec vector = {copy, strlen(copy)};
    transport_send(transport, &vector, 1);
    transport_close(transport);
}

/* Handshakes beyond the spare ones hold clients' places, since they hold their descriptors. */
static uint64_t client_limit(const struct acceptor *acceptor)
{
    const uint64_t limit = acceptor->settings.max_clients;
    const uint64_t handshakes = acceptor->tls.handshakes.count;
    const uint64_t held = handshakes > SPARE_HANDSHAKES ? handshakes - SPARE_HANDSHAKES : 0;
    return held < limit ? limit - held : 0;
}

static void admit(struct acceptor *acceptor, const struct arrival *arrival)
{
    const struct config_settings *settings = &acceptor->settings;
    config_refresh(acceptor->services->config, &acceptor->settings);
    const bool is_open = settings->password.size == 0;
    if (settings->protected_mode && is_open && !socket_is_loopback(&arrival->peer)) {
        refuse(acceptor, arrival->transport, protected_mode);
        return;
    }
    struct connection *connection = connection_create(arrival, is_open);
    if (connection == NULL) {
        refuse(acceptor, arrival->transport,
               "-OOM the server has no memory for another client\r\n");
        return;
    }
    if (!clients_add(acceptor->services->clients, &connection->session, client_limit(acceptor))) {
        free(connection);
        refuse(acceptor, arrival->transport, too_many_clients);
        return;
    }
    stats_count(acceptor->stats, STAT_CONNECTIONS_RECEIVED, 1);
    connection_give(connection, acceptor->loops[acceptor->next_loop]);
    acceptor->next_loop = (acceptor->next_loop + 1) % acceptor->services->loop_count;
}

static void admit_secured(struct tls_port *port, const struct arrival *arrival)
{
    admit(CONTAINER_OF(port, struct acceptor, tls), arrival);
}

static bool has_room_for_handshake(const struct acceptor *acceptor)
{
    return clients_count(acceptor->services->clients) + acceptor->tls.handshakes.count <
           acceptor->settings.max_clients + SPARE_HANDSHAKES;
}

static void greet(struct acceptor *acceptor, enum listener_kind kind, const struct arrival *arrival)
{
    const int descriptor = arrival->transport.descriptor;
    config_refresh(acceptor->services->config, &acceptor->settings);
    if (kind != LISTENER_LOCAL) {
        socket_tune(descriptor, acceptor->settings.tcp_keepalive_s);
    }
    if (kind == LISTENER_METRICS) {
        http_port_greet(&acceptor->http, descriptor);
    } else if (kind != LISTENER_TLS) {
        admit(acceptor, arrival);
    } else if (has_room_for_handshake(acceptor)) {
        tls_port_greet(&acceptor->tls, arrival);
    } else {
        stats_count(acceptor->stats, STAT_CONNECTIONS_REJECTED, 1);
        socket_close(descriptor);
    }
}

static void on_connection(uv_poll_t *poll, int status, int events);

static void poll_listeners(uv_timer_t *retry)
{
    struct acceptor *acceptor = retry->data;
    for (size_t i = 0; i < acceptor->count; i++) {
        uv_poll_start(&acceptor->listeners[i].poll, UV_READABLE, on_connection);
    }
}

/* The listener stays readable while accepting fails, so polling it would spin. */
static void rest(struct listener *listener, int code)
{
    struct acceptor *acceptor = listener->acceptor;
    if (!acceptor->is_starved) {
        struct error error;
        error_system(&error, code, "New clients have to wait");
        log_say(LOG_LEVEL_WARNING, "%s", error.message);
        acceptor->is_starved = true;
    }
    uv_poll_stop(&listener->poll);
    uv_timer_start(&acceptor->retry, poll_listeners, RETRY_DELAY_MS, 0);
}

static void on_connection(uv_poll_t *poll, int status, int events)
{
    (void)events;
    struct listener *listener = poll->data;
    if (status < 0) {
        rest(listener, -status);
        return;
    }
    for (int i = 0; i < ACCEPTS_PER_TURN; i++) {
        struct arrival arrival = {0};
        arrival.transport.descriptor = socket_accept(listener->descriptor, &arrival.peer);
        if (arrival.transport.descriptor >= 0) {
            greet(listener->acceptor, listener->kind, &arrival);
        } else if (errno == EAGAIN) {
            listener->acceptor->is_starved = false;
            return;
        } else if (errno != EINTR && errno != ECONNABORTED) {
            rest(listener, errno);
            return;
        }
    }
}

static void announce(const struct listener *listener)
{
    char address[SESSION_ADDRESS_SIZE];
    socket_describe_own(listener->descriptor, address, sizeof address);
    const enum listener_kind kind = listener->kind;
    log_say(LOG_LEVEL_NOTICE, "%s on %s%s",
            kind == LISTENER_METRICS ? "Serving metrics" : "Listening",
            kind == LISTENER_LOCAL ? listener->acceptor->socket_path : address,
            kind == LISTENER_TLS ? " with TLS" : "");
}

enum minikv_status acceptor_start(struct acceptor *acceptor, uv_loop_t *uv,
                                  struct services *services, struct loop *const *loops,
                                  struct error *error)
{
    acceptor->services = services;
    acceptor->stats = &services->stats[services->loop_count + 1];
    acceptor->loops = loops;
    for (size_t i = 0; i < acceptor->count; i++) {
        struct listener *listener = &acceptor->listeners[i];
        const int code = uv_poll_init(uv, &listener->poll, listener->descriptor);
        if (code != 0) {
            return error_system(error, -code, "cannot poll a listening socket");
        }
        listener->poll.data = listener;
        listener->is_polled = true;
        announce(listener);
    }
    if (acceptor->startup->tls.port != 0) {
        acceptor->tls.stats = acceptor->stats;
        acceptor->tls.established = admit_secured;
        tls_port_start(&acceptor->tls, uv);
    }
    if (acceptor->startup->metrics_port != 0) {
        http_port_start(&acceptor->http, uv, services->monitor);
    }
    uv_timer_init(uv, &acceptor->retry);
    acceptor->retry.data = acceptor;
    poll_listeners(&acceptor->retry);
    return MINIKV_OK;
}

void acceptor_reload(struct acceptor *acceptor)
{
    tls_port_reload(&acceptor->tls);
}

void acceptor_stop(struct acceptor *acceptor)
{
    tls_port_close(&acceptor->tls);
    http_port_close(&acceptor->http);
    if (acceptor->socket_path != NULL) {
        unlink(acceptor->socket_path);
    }
    for (size_t i = 0; i < acceptor->count; i++) {
        struct listener *listener = &acceptor->listeners[i];
        if (listener->is_polled) {
            uv_close((uv_handle_t *)&listener->poll, NULL);
        }
        socket_close(listener->descriptor);
    }
    acceptor->count = 0;
}

void acceptor_free(struct acceptor *acceptor)
{
    free(acceptor);
}
