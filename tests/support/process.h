/* Child processes. None outlives the thread that started it. */
#ifndef MINIKV_TESTS_SUPPORT_PROCESS_H
#define MINIKV_TESTS_SUPPORT_PROCESS_H

#include <stdbool.h>
#include <sys/types.h>

/* A list of arguments with the NULL that ends it. */
#define ARGS(...) ((const char *const[]){__VA_ARGS__, NULL})

struct process_result {
    int status;         /* the exit status, or 128 plus the signal that ended it */
    const char *output; /* standard output and error together; lives as long as the test */
};

/* The path of "minikv-server" or "minikv-tool" in the variant under test. */
const char *process_built(const char *name);

/* Whether PATH has such a program. */
bool process_is_installed(const char *name);

/* Runs a program to its end. A sanitizer's report fails the test. */
struct process_result process_run(const char *const *arguments);

/* Starts a program, with its output appended to the file `output`. `prepare`, unless NULL, runs
 * in the child first. */
pid_t process_start(const char *const *arguments, const char *output, void (*prepare)(void));

/* True once the process has ended, with its status as in `struct process_result`. */
bool process_has_ended(pid_t pid, int *status);

/* What is in the file `output`. A sanitizer's report in it fails the test. */
const char *process_output(const char *output);

#endif
