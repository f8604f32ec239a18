#include "server/daemon.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "server/log.h"

/* The exit status for the command that was run: how the start of `child` went. */
static int await_start(pid_t child, int ready_socket)
{
    char word;
    if (TEMP_FAILURE_RETRY(read(ready_socket, &word, 1)) == 1) {
        return EXIT_SUCCESS;
    }
    int status = 0;
    const bool exited = TEMP_FAILURE_RETRY(waitpid(child, &status, 0)) > 0 && WIFEXITED(status);
    return exited ? WEXITSTATUS(status) : EXIT_FAILURE;
}

enum minikv_status daemon_detach(struct daemon *daemon, struct error *error)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) {
        return error_system(error, errno, "cannot daemonize");
    }
    const pid_t child = fork();
    const int code = errno;
    (void)close(ends[child == 0 ? 0 : 1]);
    if (child < 0) {
        (void)close(ends[0]);
        return error_system(error, code, "cannot daemonize");
    }
    if (child > 0) {
        _exit(await_start(child, ends[0]));
    }
    (void)setsid();
    daemon->detached = true;
    daemon->ready_socket = ends[1];
    return MINIKV_OK;
}

static void write_pid_file(struct daemon *daemon, const char *path)
{
    const int file = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOFOLLOW, 0644);
    if (file >= 0 && dprintf(file, "%d\n", (int)getpid()) > 0) {
        daemon->pid_file = path;
    } else {
        struct error error;
        error_system(&error, errno, "cannot write the pid file %s", path);
        log_say(LOG_LEVEL_WARNING, "%s", error.message);
    }
    if (file >= 0) {
        (void)close(file);
    }
}

static void leave_terminal(void)
{
    const int null = open("/dev/null", O_RDWR | O_CLOEXEC);
    if (null < 0) {
        return;
    }
    for (int standard = STDIN_FILENO; standard <= STDERR_FILENO; standard++) {
        (void)dup2(null, standard);
    }
    (void)close(null);
}

void daemon_ready(struct daemon *daemon, const char *pid_file)
{
    if (pid_file != NULL) {
        write_pid_file(daemon, pid_file);
    }
    if (daemon->detached) {
        leave_terminal();
        (void)send(daemon->ready_socket, "", 1, MSG_NOSIGNAL);
        (void)close(daemon->ready_socket);
    }
}

void daemon_finish(struct daemon *daemon)
{
    if (daemon->pid_file != NULL) {
        (void)unlink(daemon->pid_file);
        daemon->pid_file = NULL;
    }
}
