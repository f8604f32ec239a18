/* Where the engine sends what an operator should hear: it never prints. Any thread. */
#ifndef MINIKV_BASE_LOGGER_H
#define MINIKV_BASE_LOGGER_H

#include "engine/minikv.h"

struct logger {
    void (*write)(void *context, enum minikv_log_level level, const char *line); /* may be NULL */
    void *context;
};

/* Lines are cut at 1,023 bytes. */
void logger_say(const struct logger *logger, enum minikv_log_level level, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#endif
