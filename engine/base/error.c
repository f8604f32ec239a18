#include "engine/base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static const char *const STATUS_TEXTS[] = {
    [MINIKV_OK] = "ok",
    [MINIKV_NOT_FOUND] = "not found",
    [MINIKV_EXPIRED] = "expired",
    [MINIKV_EXISTS] = "already exists",
    [MINIKV_TYPE_MISMATCH] = "type mismatch",
    [MINIKV_INVALID_VALUE] = "invalid value",
    [MINIKV_INVALID_ID] = "invalid id",
    [MINIKV_KEY_TOO_LARGE] = "key too large",
    [MINIKV_VALUE_TOO_LARGE] = "value too large",
    [MINIKV_BATCH_TOO_BIG] = "batch too big",
    [MINIKV_READ_ONLY] = "read-only",
    [MINIKV_LOCKED] = "locked",
    [MINIKV_CLOSED] = "closed",
    [MINIKV_CORRUPT] = "corrupt",
    [MINIKV_CANCELLED] = "cancelled",
    [MINIKV_DEADLINE_EXCEEDED] = "deadline exceeded",
    [MINIKV_IO] = "input/output error",
    [MINIKV_NO_MEMORY] = "out of memory",
    [MINIKV_FULL] = "memory limit reached",
    [MINIKV_OVERFLOW] = "overflow",
    [MINIKV_INVALID_ARGUMENT] = "invalid argument",
    [MINIKV_UNSUPPORTED] = "unsupported",
    [MINIKV_WRONG_KEY] = "wrong encryption key",
    [MINIKV_BUSY] = "busy",
};

const char *error_status_text(enum minikv_status status)
{
    const size_t count = sizeof STATUS_TEXTS / sizeof STATUS_TEXTS[0];
    return (size_t)status < count ? STATUS_TEXTS[status] : "unknown status";
}

__attribute__((format(printf, 3, 0))) static void
fill(struct error *error, enum minikv_status status, const char *format, va_list arguments)
{
    struct error filled = {.status = status}; /* the arguments may point into `error` */
    (void)vsnprintf(filled.message, sizeof filled.message, format, arguments);
    *error = filled;
}

/* Adds ": " and `text` to a message, as far as there is room. */
static void extend(char message[ERROR_MESSAGE_SIZE], const char *text)
{
    strncat(message, ": ", ERROR_MESSAGE_SIZE - 1 - strlen(message));
    const size_t used = strlen(message);
    const size_t size = strnlen(text, ERROR_MESSAGE_SIZE - 1 - used);
    memcpy(message + used, text, size);
    message[used + size] = '\0';
}

enum minikv_status error_set(struct error *error, enum minikv_status status, const char *format,
                             ...)
{
    va_list arguments;
    va_start(arguments, format);
    fill(error, status, format, arguments);
    va_end(arguments);
    return status;
}

enum minikv_status error_system(struct error *error, int code, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fill(error, MINIKV_IO, format, arguments);
    va_end(arguments);
    char scratch[128];
    extend(error->message, strerror_r(code, scratch, sizeof scratch));
    error->system_code = code;
    return MINIKV_IO;
}

enum minikv_status error_corrupt(struct error *error, const char *file, uint64_t offset,
                                 const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fill(error, MINIKV_CORRUPT, format, arguments);
    va_end(arguments);
    (void)snprintf(error->file, sizeof error->file, "%s", file);
    error->offset = offset;
    return error_wrap(error, "%s", file);
}

enum minikv_status error_no_memory(struct error *error)
{
    return error_set(error, MINIKV_NO_MEMORY, "out of memory");
}

enum minikv_status error_wrap(struct error *error, const char *format, ...)
{
    char message[ERROR_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    extend(message, error->message);
    memcpy(error->message, message, sizeof message);
    return error->status;
}
