/* A request to the metrics port, over a pair of sockets. The first byte of the input says where it
 * is cut in two. The answer is silence, while the request may yet be completed, or one response. */
#undef NDEBUG
#include <assert.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "server/commands/services.h"
#include "server/metrics/http.h"
#include "server/net/loop.h"
#include "tests/fuzz/conversation.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void deliver(uv_loop_t *uv, int peer, struct bytes part)
{
    assert(send(peer, part.data, part.size, MSG_NOSIGNAL) == (ssize_t)part.size);
    (void)uv_run(uv, UV_RUN_NOWAIT);
}

static void check_response(uv_loop_t *uv, int peer, struct bytes request)
{
    static char text[1024 * 1024];
    size_t size = 0;
    for (ssize_t got; (got = recv(peer, text + size, sizeof text - 1 - size, 0)) > 0;) {
        size += (size_t)got;
        (void)uv_run(uv, UV_RUN_NOWAIT);
    }
    if (size == 0) {
        assert(request.size < HTTP_REQUEST_LIMIT);
        return;
    }
    text[size] = '\0';
    const char *length = strstr(text, "\r\nContent-Length: ");
    const char *end = strstr(text, "\r\n\r\n");
    assert(strstr(text, "HTTP/1.1 ") == text && length != NULL && end != NULL);
    const size_t body_size = size - (size_t)(end + 4 - text);
    assert(body_size == strtoul(strchr(length, ' '), NULL, 10) ||
           (body_size == 0 && memchr(request.data, 'H', request.size) != NULL)); /* HEAD */
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct services *services;
    if (size < 2 || size > (size_t)2 * HTTP_REQUEST_LIMIT) {
        return 0;
    }
    services = services != NULL ? services : conversation_server_create();
    uv_loop_t uv;
    struct http_port port;
    int ends[2];
    assert(uv_loop_init(&uv) == 0);
    assert(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, ends) == 0);
    http_port_start(&port, &uv, services->monitor);
    port.exchanges.patience_ms = UINT32_MAX; /* a stalled machine is no finding */
    http_port_greet(&port, ends[0]);

    const struct bytes request = bytes_of(data + 1, size - 1);
    const size_t cut = request.size * data[0] / UINT8_MAX;
    deliver(&uv, ends[1], bytes_of(request.data, cut));
    deliver(&uv, ends[1], bytes_of(request.data + cut, request.size - cut));
    check_response(&uv, ends[1], request);

    http_port_close(&port);
    loop_close_uv(&uv);
    assert(close(ends[1]) == 0);
    return 0;
}
