/* minikv-server: the command line. */
#include <stdio.h>
#include <stdlib.h>

#include "server/server.h"

static const char usage[] =
    "Usage: minikv-server [FILE | -] [--DIRECTIVE VALUE ...]\n"
    "       minikv-server --help | --version\n"
    "\n"
    "A durable, ordered key-value server that speaks the Redis protocol.\n"
    "\n"
    "FILE is a configuration file in Redis's format; \"-\" reads one from standard input.\n"
    "Any directive can also be given as an option, which then wins. The most common:\n"
    "\n"
    "  --port N               TCP port (6379)\n"
    "  --bind ADDRESS ...     where to listen (loopback)\n"
    "  --dir PATH             data folder, created if missing (./data)\n"
    "  --appendfsync MODE     when the log is synced: always, everysec or no (everysec)\n"
    "  --requirepass TEXT     password that clients must give (none)\n"
    "  --maxmemory SIZE       memory limit, such as 512mb or 75% (none)\n"
    "  --io-threads N         reader loops (from the usable cores)\n"
    "\n"
    "minikv.conf describes them all. MINIKV_PASSWORD or MINIKV_PASSWORD_FILE keeps the\n"
    "password off the command line. SIGTERM and SIGINT stop the server cleanly, and SIGHUP\n"
    "reopens the log file and reloads the TLS certificates.\n";

static bool is_option(const char *argument, const char *letter, const char *word)
{
    return strcmp(argument, letter) == 0 || strcmp(argument, word) == 0;
}

static int print(const char *text)
{
    return fputs(text, stdout) >= 0 && fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}

int main(int count, char **arguments)
{
    if (count > 1 && is_option(arguments[1], "-h", "--help")) {
        return print(usage);
    }
    if (count > 1 && is_option(arguments[1], "-v", "--version")) {
        return print("minikv-server " MINIKV_VERSION "\n");
    }

    struct error error;
    struct config *config = NULL;
    const bool succeeded = config_load(count - 1, arguments + 1, &config, &error) == MINIKV_OK &&
                           config_start_log(config, &error) == MINIKV_OK &&
                           server_run(config, &error) == MINIKV_OK;
    if (!succeeded) {
        log_fatal("%s", error.message);
    }
    if (config != NULL) {
        config_free(config);
    }
    return succeeded ? EXIT_SUCCESS : EXIT_FAILURE;
}
