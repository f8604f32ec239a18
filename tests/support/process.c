#include "tests/support/process.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/scratch.h"
#include "tests/support/test.h"

const char *process_built(const char *name)
{
    /* This program is BUILD/tests/KIND/NAME. */
    char *build = test_keep(realpath("/proc/self/exe", NULL));
    for (int level = 0; level < 3; level++) {
        *strrchr(build, '/') = '\0';
    }
    return test_format("%s/%s", build, name);
}

bool process_is_installed(const char *name)
{
    return process_run(ARGS("sh", "-c", "command -v \"$0\"", name)).status == 0;
}

pid_t process_start(const char *const *arguments, const char *output, void (*prepare)(void))
{
    const int input = open("/dev/null", O_RDONLY | O_CLOEXEC);
    const int sink = open(output, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
    ck_assert(input >= 0 && sink >= 0);
    const pid_t parent = getpid();
    const pid_t pid = fork();
    ck_assert_int_ge(pid, 0);
    if (pid == 0) {
        dup2(input, STDIN_FILENO);
        dup2(sink, STDOUT_FILENO);
        dup2(sink, STDERR_FILENO);
        signal(SIGPIPE, SIG_DFL); /* the child must look after this itself */
        if (prepare != NULL) {
            prepare();
        }
        if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && getppid() == parent) {
            execvp(arguments[0], (char *const *)arguments);
            perror(arguments[0]);
        }
        _exit(127);
    }
    close(input);
    close(sink);
    return pid;
}

bool process_has_ended(pid_t pid, int *status)
{
    int raw = 0;
    const pid_t ended = waitpid(pid, &raw, WNOHANG);
    ck_assert_int_ge(ended, 0);
    *status = WIFSIGNALED(raw) ? 128 + WTERMSIG(raw) : WEXITSTATUS(raw);
    return ended == pid;
}

const char *process_output(const char *output)
{
    const struct bytes text = scratch_read(output);
    static const char *const marks[] = {"Sanitizer: ", ": runtime error: "};
    for (size_t i = 0; i < TEST_COUNT(marks); i++) {
        const char *report = memmem(text.data, text.size, marks[i], strlen(marks[i]));
        ck_assert_msg(report == NULL, "a sanitizer reports, in %s: %.3000s", output, report);
    }
    return (const char *)text.data;
}

struct process_result process_run(const char *const *arguments)
{
    const char *output = test_format("%s/output", scratch_folder());
    const pid_t pid = process_start(arguments, output, NULL);
    int status = 0;
    WAIT_UNTIL(process_has_ended(pid, &status));
    return (struct process_result){status, process_output(output)};
}
