#include "tests/unit/notify_socket.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "tests/support/scratch.h"
#include "tests/support/test.h"

int notify_socket_open(void)
{
    const int listener = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    (void)snprintf(address.sun_path, sizeof address.sun_path, "%s", scratch_path("notify"));
    ck_assert_int_eq(bind(listener, (struct sockaddr *)&address, sizeof address), 0);
    ck_assert_int_eq(setenv("NOTIFY_SOCKET", address.sun_path, 1), 0);
    return listener;
}

const char *notify_socket_take(int socket)
{
    const char *all = "";
    char message[512];
    for (ssize_t size; (size = recv(socket, message, sizeof message, 0)) > 0;) {
        all = test_format("%s%.*s\n", all, (int)size, message);
    }
    return all;
}

const char *notify_socket_await(int socket, const char *text)
{
    const char *all = "";
    WAIT_UNTIL(strstr(all = test_format("%s%s", all, notify_socket_take(socket)), text) != NULL);
    return all;
}
