#include "server/net/acceptor.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#include "server/commands/services.h"
#include "server/net/connection.h"
#include "server/net/socket.h"

enum {
    ACCEPTS_PER_TURN = 256,
    RETRY_DELAY_MS = 100,
};

static const char too_many_clients[] = "-ERR max number of clients reached\r\n";
static const char protected_mode[] =
    "-DENIED MiniKV is running in protected mode because protected mode is enabled and no "
    "password is set. In this mode connections are only accepted from the loopback interface. "
    "To accept others, set a password with 'requirepass', or, if nobody untrusted can reach this "
    "port, set 'protected-mode no': in the configuration file, on the command line, or with "
    "CONFIG SET from the loopback interface.\r\n";

struct listener {
    struct acceptor *acceptor;
    int descriptor;
    bool is_polled;
    uv_poll_t poll;
};

struct acceptor {
    struct listener listeners[CONFIG_BIND_LIMIT + 1];
    size_t count;
    const char *socket_path; /* once it is ours to remove */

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

static void add_listener(struct acceptor *acceptor, int descriptor)
{
    acceptor->listeners[acceptor->count++] =
        (struct listener){.acceptor = acceptor, .descriptor = descriptor};
}

static enum minikv_status listen_everywhere(struct acceptor *acceptor,
                                            const struct config_startup *startup,
                                            struct error *error)
{
    const int backlog = startup->tcp_backlog < INT_MAX ? (int)startup->tcp_backlog : INT_MAX;
    int descriptor = -1;
    for (size_t i = 0; startup->port != 0 && i < startup->bind.count; i++) {
        const struct bind_address *address = &startup->bind.addresses[i];
        if (socket_listen_tcp(address->host, (uint16_t)startup->port, backlog, &descriptor,
                              error) == MINIKV_OK) {
            add_listener(acceptor, descriptor);
        } else if (address->optional && is_missing_address(error)) {
            log_say(LOG_LEVEL_VERBOSE, "Skipping an optional address: %s", error->message);
        } else {
            return error->status;
        }
    }
    if (startup->unix_socket != NULL) {
        if (socket_listen_local(startup->unix_socket, (mode_t)startup->unix_socket_mode, backlog,
                                &descriptor, error) != MINIKV_OK) {
            return error->status;
        }
        add_listener(acceptor, descriptor);
        acceptor->socket_path = startup->unix_socket;
    }
    if (acceptor->count == 0) {
        return error_set(error, MINIKV_INVALID_ARGUMENT,
                         "there is nowhere to listen: set port and bind, or unixsocket");
    }
    return MINIKV_OK;
}

enum minikv_status acceptor_open(const struct config_startup *startup, struct acceptor **opened,
                                 struct error *error)
{
    struct acceptor *acceptor = calloc(1, sizeof *acceptor);
    if (acceptor == NULL) {
        return error_no_memory(error);
    }
    if (listen_everywhere(acceptor, startup, error) != MINIKV_OK) {
        acceptor_stop(acceptor);
        acceptor_free(acceptor);
        return error->status;
    }
    *opened = acceptor;
    return MINIKV_OK;
}

static void refuse(struct acceptor *acceptor, int descriptor, const char *line)
{
    stats_count(acceptor->stats, STAT_CONNECTIONS_REJECTED, 1);
    socket_refuse(descriptor, line);
}

static void admit(struct acceptor *acceptor, int descriptor, const struct sockaddr_storage *peer)
{
    const struct config_settings *settings = &acceptor->settings;
    config_refresh(acceptor->services->config, &acceptor->settings);
    const bool is_open = settings->password.size == 0;
    if (settings->protected_mode && is_open && !socket_is_loopback(peer)) {
        refuse(acceptor, descriptor, protected_mode);
        return;
    }
    struct connection *connection = connection_create(descriptor, peer, is_open);
    if (connection == NULL) {
        refuse(acceptor, descriptor, "-OOM the server has no memory for another client\r\n");
        return;
    }
    if (!clients_add(acceptor->services->clients, &connection->session, settings->max_clients)) {
        free(connection);
        refuse(acceptor, descriptor, too_many_clients);
        return;
    }
    if (peer->ss_family != AF_UNIX) {
        socket_tune(descriptor, settings->tcp_keepalive_s);
    }
    stats_count(acceptor->stats, STAT_CONNECTIONS_RECEIVED, 1);
    connection_give(connection, acceptor->loops[acceptor->next_loop]);
    acceptor->next_loop = (acceptor->next_loop + 1) % acceptor->services->loop_count;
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
        struct sockaddr_storage peer;
        const int descriptor = socket_accept(listener->descriptor, &peer);
        if (descriptor >= 0) {
            admit(listener->acceptor, descriptor, &peer);
        } else if (errno == EAGAIN) {
            listener->acceptor->is_starved = false;
            return;
        } else if (errno != EINTR && errno != ECONNABORTED) {
            rest(listener, errno);
            return;
        }
    }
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

        char address[SESSION_ADDRESS_SIZE];
        socket_describe_own(listener->descriptor, address, sizeof address);
        const bool is_local = acceptor->socket_path != NULL && i == acceptor->count - 1;
        log_say(LOG_LEVEL_NOTICE, "Listening on %s", is_local ? acceptor->socket_path : address);
    }
    uv_timer_init(uv, &acceptor->retry);
    acceptor->retry.data = acceptor;
    poll_listeners(&acceptor->retry);
    return MINIKV_OK;
}

void acceptor_stop(struct acceptor *acceptor)
{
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
