#include "tests/support/server.h"

#include <netinet/in.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "tests/support/scratch.h"
#include "tests/support/test.h"
#include "tests/support/wire.h"

enum {
    ARGUMENTS_LIMIT = 96
};

int test_reserve_port(void)
{
    /* The socket stays bound until the process ends. It never listens, so a server that sets
     * SO_REUSEADDR can share the port, but the kernel will not hand it out again. */
    const int holder = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    const int on = 1;
    ck_assert_int_ge(holder, 0);
    ck_assert_int_eq(bind(holder, (struct sockaddr *)&address, size), 0);
    ck_assert_int_eq(getsockname(holder, (struct sockaddr *)&address, &size), 0);
    ck_assert_int_eq(setsockopt(holder, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on), 0);
    return ntohs(address.sin_port);
}

static size_t append_arguments(const char **list, size_t count, const char *const *more)
{
    for (; more != NULL && *more != NULL; more++) {
        ck_assert_uint_lt(count + 1, ARGUMENTS_LIMIT);
        list[count++] = test_format("%s", *more);
    }
    return count;
}

static const char *const *join_arguments(const char *const *first, const char *const *second)
{
    const char **list = test_keep(calloc(ARGUMENTS_LIMIT, sizeof *list));
    append_arguments(list, append_arguments(list, 0, first), second);
    return list;
}

static void stop_if_running(void *context)
{
    struct test_server *server = context;
    if (server->pid != 0) {
        test_server_stop(server);
    }
}

struct test_server *test_server_new(const char *const *arguments)
{
    struct test_server *server = test_keep(calloc(1, sizeof *server));
    server->program = process_built("minikv-server");
    server->arguments = join_arguments(arguments, NULL);
    server->dir = scratch_folder();
    server->output = test_format("%s.output", server->dir);
    server->port = test_reserve_port();
    test_defer(stop_if_running, server);
    return server;
}

struct test_server *test_server_start(const char *const *arguments)
{
    struct test_server *server = test_server_new(arguments);
    test_server_launch(server);
    return server;
}

struct test_server *test_server_start_redis(const char *const *arguments)
{
    if (!process_is_installed("redis-server")) {
        test_skip("redis-server is not installed");
    }
    struct test_server *server =
        test_server_new(join_arguments(ARGS("--bind", "127.0.0.1", "--save", ""), arguments));
    server->program = "redis-server";
    test_server_launch(server);
    return server;
}

/* Any reply will do, a demand for a password too, except that it is still loading. */
static bool answers(int port)
{
    const int socket = wire_dial(port);
    if (socket < 0) {
        return false;
    }
    char reply[64] = "";
    struct pollfd readable = {.fd = socket, .events = POLLIN};
    const bool replied = send(socket, "PING\r\n", 6, MSG_NOSIGNAL) == 6 &&
                         poll(&readable, 1, 1000) == 1 &&
                         recv(socket, reply, sizeof reply - 1, 0) > 0;
    /* Leave only once the server has, so that the test finds no client but its own. */
    const bool ready = replied && strncmp(reply, "-LOADING", 8) != 0;
    shutdown(socket, SHUT_WR);
    while (replied && poll(&readable, 1, 1000) == 1 && recv(socket, reply, sizeof reply, 0) > 0) {
    }
    close(socket);
    return ready;
}

static bool has_ended(struct test_server *server, int *status)
{
    if (!process_has_ended(server->pid, status)) {
        return false;
    }
    server->pid = 0;
    process_output(server->output);
    return true;
}

bool test_server_try_launch(struct test_server *server, int *status)
{
    ck_assert_msg(server->pid == 0, "the server already runs");
    const char *const *place =
        ARGS("--port", test_format("%d", server->port), "--dir", server->dir);
    const char *const *head = join_arguments(ARGS(server->program, server->config_file), place);
    server->pid =
        process_start(join_arguments(head, server->arguments), server->output, server->prepare);
    WAIT_UNTIL(has_ended(server, status) || answers(server->port));
    return server->pid != 0;
}

void test_server_launch(struct test_server *server)
{
    int status = 0;
    const bool launched = test_server_try_launch(server, &status);
    ck_assert_msg(launched, "the server did not start: status %d", status);
}

int test_server_wait(struct test_server *server)
{
    ck_assert_msg(server->pid != 0, "the server does not run");
    int status = 0;
    WAIT_UNTIL(has_ended(server, &status));
    return status;
}

static void end_with(struct test_server *server, int signal, int expected_status)
{
    ck_assert_msg(server->pid != 0, "the server does not run");
    ck_assert_int_eq(kill(server->pid, signal), 0);
    const int status = test_server_wait(server);
    ck_assert_msg(status == expected_status, "the server ended with status %d", status);
}

void test_server_stop(struct test_server *server)
{
    end_with(server, SIGTERM, 0);
}

void test_server_kill(struct test_server *server)
{
    end_with(server, SIGKILL, 128 + SIGKILL);
}

void test_server_restart(struct test_server *server)
{
    test_server_stop(server);
    test_server_launch(server);
}

const char *test_server_output(const struct test_server *server)
{
    return process_output(server->output);
}
