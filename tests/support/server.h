/* A real server in a process of its own, on a free loopback port, with a scratch folder.
 *
 * One that still runs when the test ends gets SIGTERM, and must then exit 0. A sanitizer's report
 * fails the test however the server ends. Start and stop servers on the test's main thread. */
#ifndef MINIKV_TESTS_SUPPORT_SERVER_H
#define MINIKV_TESTS_SUPPORT_SERVER_H

#include <stdint.h>

#include "tests/support/process.h"

struct test_server {
    const char *program;
    const char *config_file;      /* the first argument, unless NULL */
    const char *const *arguments; /* after --port and --dir, so they win; may be NULL */
    void (*prepare)(void);        /* runs in the child before the program, unless NULL */
    const char *dir;
    const char *output; /* the file that takes its standard output and error */
    int port;
    pid_t pid; /* 0 while it does not run */
};

/* MiniKV, answering commands: test_server_start(ARGS("--io-threads", "4")), or with NULL. */
struct test_server *test_server_start(const char *const *arguments);

/* Debian's Redis, without persistence. Skips the test if it is not installed. */
struct test_server *test_server_start_redis(const char *const *arguments);

/* MiniKV, not yet started, for a test that changes the fields above first. */
struct test_server *test_server_new(const char *const *arguments);

/* Starts it, or starts it again on the same port and folder, and waits until it answers. */
void test_server_launch(struct test_server *server);

/* The same, but false if it exits instead, with the exit status in `status`. */
bool test_server_try_launch(struct test_server *server, int *status);

void test_server_stop(struct test_server *server);    /* SIGTERM; it must exit 0 */
void test_server_kill(struct test_server *server);    /* SIGKILL; it must have been alive */
void test_server_restart(struct test_server *server); /* stop, then launch */

/* Waits for it to end by itself, and returns the status as in `struct process_result`. */
int test_server_wait(struct test_server *server);

/* All that it has printed so far, in every launch. */
const char *test_server_output(const struct test_server *server);

/* A loopback port that nothing else is given until the test ends. */
int test_reserve_port(void);

#endif
