#include "engine/base/logger.h"

#include <stdarg.h>
#include <stdio.h>

void logger_say(const struct logger *logger, enum minikv_log_level level, const char *format, ...)
{
    if (logger->write == NULL) {
        return;
    }
    char line[1024];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    logger->write(logger->context, level, line);
}
