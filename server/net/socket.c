#include "server/net/socket.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

enum {
    SOCKET_TYPE = SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC,
    KEEPALIVE_LIMIT_S = 32767, /* the kernel's */
    KEEPALIVE_PROBES = 3,
    LOOPBACK_NETWORK = 127,
};

static ssize_t transferred(ssize_t size)
{
    if (size >= 0) {
        return size;
    }
    return errno == EAGAIN || errno == EINTR ? SOCKET_WOULD_BLOCK : SOCKET_BROKEN;
}

ssize_t socket_receive(int descriptor, uint8_t *data, size_t size)
{
    return transferred(recv(descriptor, data, size, 0));
}

ssize_t socket_send(int descriptor, struct iovec *vectors, size_t count)
{
    if (count == 1) {
        return transferred(send(descriptor, vectors->iov_base, vectors->iov_len, MSG_NOSIGNAL));
    }
    const struct msghdr message = {.msg_iov = vectors, .msg_iovlen = count};
    return transferred(sendmsg(descriptor, &message, MSG_NOSIGNAL));
}

void socket_interrupt(int descriptor)
{
    shutdown(descriptor, SHUT_RDWR);
}

void socket_close(int descriptor)
{
    close(descriptor);
}

void socket_finish_sending(int descriptor)
{
    shutdown(descriptor, SHUT_WR);
}

static int set_option(int descriptor, int level, int option, int value)
{
    return setsockopt(descriptor, level, option, &value, sizeof value);
}

/* Closes a socket whose last call failed, and returns that call's errno. */
static int give_up(int descriptor)
{
    const int code = errno;
    close(descriptor);
    return code;
}

/* Returns an errno, or 0. */
static int listen_at(const struct addrinfo *address, int backlog, int *descriptor)
{
    const int listener = socket(address->ai_family, SOCKET_TYPE, 0);
    if (listener < 0) {
        return errno;
    }
    /* IPv6 keeps to itself, so that "*" and "::*" can share a port. */
    if (set_option(listener, SOL_SOCKET, SO_REUSEADDR, 1) != 0 ||
        (address->ai_family == AF_INET6 &&
         set_option(listener, IPPROTO_IPV6, IPV6_V6ONLY, 1) != 0) ||
        bind(listener, address->ai_addr, address->ai_addrlen) != 0 ||
        listen(listener, backlog) != 0) {
        return give_up(listener);
    }
    *descriptor = listener;
    return 0;
}

enum minikv_status socket_listen_tcp(const char *host, uint16_t port, int backlog, int *descriptor,
                                     struct error *error)
{
    const bool is_wildcard = strcmp(host, "*") == 0 || strcmp(host, "::*") == 0;
    const struct addrinfo hints = {
        .ai_family = strchr(host, ':') != NULL ? AF_INET6 : AF_INET,
        .ai_socktype = SOCK_STREAM,
        .ai_flags = AI_PASSIVE | AI_NUMERICSERV,
    };
    char service[sizeof "65535"];
    (void)snprintf(service, sizeof service, "%u", port);

    struct addrinfo *found = NULL;
    const int lookup = getaddrinfo(is_wildcard ? NULL : host, service, &hints, &found);
    if (lookup != 0) {
        error_set(error, MINIKV_IO, "cannot listen on %s port %u: %s", host, port,
                  gai_strerror(lookup));
        error->system_code = EADDRNOTAVAIL;
        return MINIKV_IO;
    }
    const int code = listen_at(found, backlog, descriptor);
    freeaddrinfo(found);
    return code == 0 ? MINIKV_OK
                     : error_system(error, code, "cannot listen on %s port %u", host, port);
}

/* A server that was killed leaves its socket file behind. */
static void remove_if_abandoned(const struct sockaddr_un *address)
{
    struct stat file;
    if (lstat(address->sun_path, &file) != 0 || !S_ISSOCK(file.st_mode)) {
        return;
    }
    const int probe = socket(AF_UNIX, SOCKET_TYPE, 0);
    if (probe < 0) {
        return;
    }
    if (connect(probe, (const struct sockaddr *)address, sizeof *address) != 0 &&
        errno == ECONNREFUSED) {
        unlink(address->sun_path);
    }
    close(probe);
}

/* Returns an errno, or 0. */
static int listen_on_path(const char *path, mode_t mode, int backlog, int *descriptor)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (strlen(path) >= sizeof address.sun_path) {
        return ENAMETOOLONG;
    }
    memcpy(address.sun_path, path, strlen(path) + 1);
    remove_if_abandoned(&address);

    const int listener = socket(AF_UNIX, SOCKET_TYPE, 0);
    if (listener < 0) {
        return errno;
    }
    /* Nobody can connect before listen, so the umask's mode is never of use to anyone. */
    if (bind(listener, (const struct sockaddr *)&address, sizeof address) != 0 ||
        (mode != 0 && chmod(path, mode) != 0) || listen(listener, backlog) != 0) {
        return give_up(listener);
    }
    *descriptor = listener;
    return 0;
}

enum minikv_status socket_listen_local(const char *path, mode_t mode, int backlog, int *descriptor,
                                       struct error *error)
{
    const int code = listen_on_path(path, mode, backlog, descriptor);
    return code == 0 ? MINIKV_OK : error_system(error, code, "cannot listen on %s", path);
}

int socket_accept(int listener, struct sockaddr_storage *peer)
{
    socklen_t size = sizeof *peer;
    *peer = (struct sockaddr_storage){0};
    return accept4(listener, (struct sockaddr *)peer, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
}

void socket_tune(int descriptor, uint64_t keepalive_s)
{
    set_option(descriptor, IPPROTO_TCP, TCP_NODELAY, 1);
    if (keepalive_s == 0) {
        return;
    }
    /* A dead peer is found out after about twice the setting. */
    const int idle_s = keepalive_s < KEEPALIVE_LIMIT_S ? (int)keepalive_s : KEEPALIVE_LIMIT_S;
    set_option(descriptor, SOL_SOCKET, SO_KEEPALIVE, 1);
    set_option(descriptor, IPPROTO_TCP, TCP_KEEPIDLE, idle_s);
    set_option(descriptor, IPPROTO_TCP, TCP_KEEPINTVL,
               (idle_s + KEEPALIVE_PROBES - 1) / KEEPALIVE_PROBES);
    set_option(descriptor, IPPROTO_TCP, TCP_KEEPCNT, KEEPALIVE_PROBES);
}

union address {
    struct sockaddr_storage any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
    struct sockaddr_un local;
};

bool socket_is_loopback(const struct sockaddr_storage *address)
{
    const union address as = {*address};
    if (address->ss_family == AF_INET) {
        return ntohl(as.v4.sin_addr.s_addr) >> 24 == LOOPBACK_NETWORK;
    }
    if (address->ss_family == AF_INET6) {
        return memcmp(&as.v6.sin6_addr, &in6addr_loopback, sizeof in6addr_loopback) == 0;
    }
    return address->ss_family == AF_UNIX;
}

void socket_describe(const struct sockaddr_storage *address, char *text, size_t size)
{
    const union address as = {*address};
    char host[INET6_ADDRSTRLEN] = "";
    if (address->ss_family == AF_INET) {
        inet_ntop(AF_INET, &as.v4.sin_addr, host, sizeof host);
        (void)snprintf(text, size, "%s:%u", host, ntohs(as.v4.sin_port));
    } else if (address->ss_family == AF_INET6) {
        inet_ntop(AF_INET6, &as.v6.sin6_addr, host, sizeof host);
        (void)snprintf(text, size, "[%s]:%u", host, ntohs(as.v6.sin6_port));
    } else {
        (void)snprintf(text, size, "%.*s:0", (int)sizeof as.local.sun_path, as.local.sun_path);
    }
}

void socket_describe_own(int descriptor, char *text, size_t size)
{
    struct sockaddr_storage address = {0};
    socklen_t address_size = sizeof address;
    getsockname(descriptor, (struct sockaddr *)&address, &address_size);
    socket_describe(&address, text, size);
}
