/* minikv-tool: the process. */
#include <errno.h>
#include <signal.h>
#include <stdlib.h>

#include "engine/tool/report.h"
#include "engine/tool/terminal.h"

enum {
    EXIT_DAMAGE = 1,
    EXIT_TROUBLE = 2,
};

/* A report with a part missing would mislead, and the files can bear an exit at any point. */
static void *allocate_or_exit(size_t size)
{
    void *memory = malloc(size);
    if (memory == NULL) {
        terminal_complain("out of memory");
        exit(EXIT_TROUBLE);
    }
    return memory;
}

static enum minikv_status run(int count, char **arguments, struct error *error)
{
    if (count > 1 && (strcmp(arguments[1], "--version") == 0 || strcmp(arguments[1], "-v") == 0)) {
        (void)puts("minikv-tool " MINIKV_VERSION);
        return MINIKV_OK;
    }
    struct invocation invocation;
    if (tool_parse(count - 1, arguments + 1, &invocation, error) != MINIKV_OK) {
        return error->status;
    }
    if (tool_has(&invocation, TOOL_HELP)) {
        tool_print_help(invocation.subcommand, stdout);
        return MINIKV_OK;
    }
    terminal_attach(&invocation.store);
    return tool_run(&invocation, error);
}

int main(int count, char **arguments)
{
    (void)signal(SIGXFSZ, SIG_IGN); /* a file-size limit is an error to report */
    json_set_alloc_funcs(allocate_or_exit, free);

    struct error error;
    enum minikv_status status = run(count, arguments, &error);
    terminal_clear();
    if ((fflush(stdout) != 0 || ferror(stdout) != 0) && status == MINIKV_OK) {
        status = error_system(&error, errno, "cannot write the output");
    }
    if (status == MINIKV_OK) {
        return EXIT_SUCCESS;
    }
    if (error.message[0] != '\0') {
        terminal_complain(error.message);
    }
    return status == MINIKV_CORRUPT ? EXIT_DAMAGE : EXIT_TROUBLE;
}
