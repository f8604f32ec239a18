#include "engine/api/failure.h"

static _Thread_local struct error last;

struct error *failure_here(void)
{
    return &last;
}

enum minikv_status failure_plain(enum minikv_status status)
{
    last.status = status;
    last.system_code = 0;
    last.file[0] = '\0';
    last.offset = 0;
    last.message[0] = '\0';
    return status;
}

enum minikv_status failure_argument(const char *complaint)
{
    error_set(&last, MINIKV_INVALID_ARGUMENT, "%s", complaint);
    return MINIKV_INVALID_ARGUMENT;
}

const struct minikv_error *minikv_last_error(void)
{
    static _Thread_local struct minikv_error shown;
    shown = (struct minikv_error){
        .status = last.status,
        .system_code = last.system_code,
        .message = last.message[0] != '\0' ? last.message : error_status_text(last.status),
        .file = last.file,
        .offset = last.offset,
    };
    return &shown;
}

const char *minikv_status_text(enum minikv_status status)
{
    return error_status_text(status);
}
