#include "server/config/password.h"

#include <ctype.h>
#include <stdlib.h>

#include "engine/base/text.h"

enum {
    FILE_SIZE_LIMIT = 64 * 1024
};

static enum minikv_status take_line(struct bytes text, struct password *password,
                                    struct error *error)
{
    const enum minikv_status status = MINIKV_INVALID_ARGUMENT;
    while (text.size > 0 && isspace(text.data[text.size - 1])) {
        text.size--;
    }
    if (text.size == 0) {
        return error_set(error, status, "the file is empty");
    }
    if (memchr(text.data, '\n', text.size) != NULL) {
        return error_set(error, status, "it must hold the password alone, on one line");
    }
    if (text.size > CONFIG_PASSWORD_LIMIT) {
        return error_set(error, status, "a password may have at most %d bytes",
                         CONFIG_PASSWORD_LIMIT);
    }
    *password = (struct password){.size = text.size};
    bytes_copy(password->data, text);
    return MINIKV_OK;
}

enum minikv_status password_read_file(const char *path, struct password *password,
                                      struct error *error)
{
    struct buffer text = {0};
    enum minikv_status status = text_read_file(path, FILE_SIZE_LIMIT, &text, error);
    if (status == MINIKV_OK) {
        status = take_line(buffer_bytes(&text), password, error);
    }
    buffer_free(&text);
    return status == MINIKV_OK ? status : error_wrap(error, "requirepass-file: %s", path);
}

enum minikv_status password_from_environment(struct password_setting *setting, struct error *error)
{
    static const struct password_setting VARIABLES[] = {
        {"MINIKV_PASSWORD", "requirepass", NULL},
        {"MINIKV_PASSWORD_FILE", "requirepass-file", NULL},
    };
    *setting = (struct password_setting){0};
    for (size_t i = 0; i < sizeof VARIABLES / sizeof VARIABLES[0]; i++) {
        const char *variable = VARIABLES[i].variable;
        const char *value = getenv(variable); /* NOLINT(concurrency-mt-unsafe) */
        if (value == NULL) {
            continue;
        }
        if (value[0] == '\0') {
            return error_set(error, MINIKV_INVALID_ARGUMENT,
                             "%s is empty; give it a value, or unset it", variable);
        }
        if (setting->variable != NULL) {
            return error_set(error, MINIKV_INVALID_ARGUMENT, "%s and %s are both set; unset one",
                             setting->variable, variable);
        }
        *setting = VARIABLES[i];
        setting->value = value;
    }
    return MINIKV_OK;
}
