/* The process's log: one line for each event, on standard output until log_open names a file.
 *
 *   4242 2026-01-31T12:00:00.000Z notice Ready to accept connections
 *
 * Any thread. Control characters and invalid UTF-8 in a message are escaped, so that nothing a user
 * sends can forge a line or drive a terminal. Messages are cut at LOG_MESSAGE_LIMIT. */
#ifndef MINIKV_SERVER_LOG_H
#define MINIKV_SERVER_LOG_H

#include <stdbool.h>

#include "engine/base/error.h"
#include "engine/base/logger.h"

enum log_level {
    LOG_LEVEL_DEBUG,
    LOG_LEVEL_VERBOSE,
    LOG_LEVEL_NOTICE, /* the default */
    LOG_LEVEL_WARNING,
    LOG_LEVEL_NOTHING, /* as a threshold only */
};

enum {
    LOG_MESSAGE_LIMIT = 2047
};

/* Appends to this file from now on; NULL goes back to standard output. Call it before opening any
 * data file: it also keeps the numbers of closed standard streams from being given out. */
enum minikv_status log_open(const char *path, struct error *error);

/* Opens the file anew, after it has been rotated. If that fails, the old one stays in use and gets
 * a warning. Not for a signal handler. */
void log_reopen(void);

void log_set_level(enum log_level level);
bool log_wants(enum log_level level);

void log_say(enum log_level level, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* The cause of a failed start or stop: one line on standard error whatever the level, and in the
 * log file too if there is one. */
void log_fatal(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Leads the engine's lines here. */
struct logger log_engine_logger(void);

#endif
