#include "tests/support/wire.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

int wire_dial(int port)
{
    const struct sockaddr_in address = {
        .sin_family = AF_INET,
        .sin_port = htons((uint16_t)port),
        .sin_addr = {htonl(INADDR_LOOPBACK)},
    };
    const int descriptor = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    ck_assert_msg(descriptor >= 0, "socket: %s", strerror(errno));
    if (connect(descriptor, (const struct sockaddr *)&address, sizeof address) != 0) {
        close(descriptor);
        return -1;
    }
    const int on = 1;
    setsockopt(descriptor, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    return descriptor;
}

static void destroy(void *context)
{
    struct wire *wire = context;
    wire_close(wire);
    buffer_free(&wire->input);
}

struct wire *wire_adopt(int socket)
{
    ck_assert_msg(socket >= 0, "cannot connect");
    const struct timeval patience = {.tv_sec = TEST_PATIENCE_MS / 1000};
    setsockopt(socket, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    setsockopt(socket, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    struct wire *wire = test_keep(calloc(1, sizeof *wire));
    wire->socket = socket;
    test_defer(destroy, wire);
    return wire;
}

struct wire *wire_connect(const struct test_server *server)
{
    return wire_adopt(wire_dial(server->port));
}

void wire_close(struct wire *wire)
{
    if (wire->socket >= 0) {
        close(wire->socket);
        wire->socket = -1;
    }
}

void wire_send(struct wire *wire, struct bytes bytes)
{
    for (size_t done = 0; done < bytes.size;) {
        const ssize_t sent = send(wire->socket, bytes.data + done, bytes.size - done, MSG_NOSIGNAL);
        ck_assert_msg(sent > 0, "send: %s", strerror(errno));
        done += (size_t)sent;
    }
}

void wire_send_command(struct wire *wire, const struct bytes *words, size_t count)
{
    struct buffer command = {0};
    ck_assert(buffer_format(&command, "*%zu\r\n", count));
    for (size_t i = 0; i < count; i++) {
        ck_assert(buffer_format(&command, "$%zu\r\n", words[i].size) &&
                  buffer_append(&command, words[i]) && buffer_append(&command, LITERAL("\r\n")));
    }
    wire_send(wire, buffer_bytes(&command));
    buffer_free(&command);
}

static struct bytes unread(const struct wire *wire)
{
    const size_t size = wire->input.size - wire->consumed;
    return bytes_of(size == 0 ? NULL : wire->input.data + wire->consumed, size);
}

/* False when the server has closed the connection. */
static bool receive(struct wire *wire)
{
    struct buffer *input = &wire->input;
    if (wire->consumed > 0) {
        input->size -= wire->consumed;
        memmove(input->data, input->data + wire->consumed, input->size);
        wire->consumed = 0;
    }
    ck_assert(buffer_reserve(input, 16384));
    const ssize_t got =
        recv(wire->socket, input->data + input->size, input->capacity - input->size, 0);
    ck_assert_msg(got >= 0 || errno == ECONNRESET, "no answer (%s) after %s", strerror(errno),
                  test_show(unread(wire)));
    input->size += got > 0 ? (size_t)got : 0;
    return got > 0;
}

static void await(struct wire *wire, size_t size)
{
    while (unread(wire).size < size) {
        const bool open = receive(wire);
        ck_assert_msg(open, "the connection closed after %s", test_show(unread(wire)));
    }
}

struct bytes wire_read(struct wire *wire, size_t size)
{
    await(wire, size);
    const struct bytes bytes = bytes_of(unread(wire).data, size);
    wire->consumed += size;
    return bytes;
}

/* Waits for the line that starts `start` bytes into what is unread, and returns where it ends. */
static size_t await_line(struct wire *wire, size_t start)
{
    size_t end = start;
    do {
        await(wire, ++end);
    } while (wire->input.data[wire->consumed + end - 1] != '\n');
    return end;
}

struct bytes wire_read_reply(struct wire *wire)
{
    size_t size = 0;
    for (long values_due = 1; values_due > 0; values_due--) {
        const size_t start = size;
        size = await_line(wire, start);
        const char *line = (const char *)wire->input.data + wire->consumed + start;
        const char type = line[0];
        const long count = strchr("$=!*~>%|", type) != NULL ? strtol(line + 1, NULL, 10) : -1;
        if (count < 0) {
            continue;
        }
        if (strchr("$=!", type) != NULL) {
            size += (size_t)count + 2;
        } else {
            values_due += type == '%' ? 2 * count : type == '|' ? 2 * count + 1 : count;
        }
    }
    return wire_read(wire, size);
}

struct bytes wire_call(struct wire *wire, const char *const *words)
{
    struct bytes list[64];
    size_t count = 0;
    for (; words[count] != NULL; count++) {
        ck_assert_uint_lt(count, TEST_COUNT(list));
        list[count] = bytes_of_text(words[count]);
    }
    wire_send_command(wire, list, count);
    return wire_read_reply(wire);
}

void wire_expect_closed(struct wire *wire)
{
    const bool more = unread(wire).size > 0 || receive(wire);
    ck_assert_msg(!more, "expected the connection to close, got %s", test_show(unread(wire)));
}
