/* systemd's end of the notification protocol. */
#ifndef MINIKV_TESTS_UNIT_NOTIFY_SOCKET_H
#define MINIKV_TESTS_UNIT_NOTIFY_SOCKET_H

/* Listens, and sets NOTIFY_SOCKET for this process and its children. */
int notify_socket_open(void);

/* The messages that are waiting, each with a newline after it. */
const char *notify_socket_take(int socket);

/* Takes messages until one holds `text`, and returns all that were taken. */
const char *notify_socket_await(int socket, const char *text);

#endif
