/* A password that comes from somewhere other than a directive's own words. No error shows it. */
#ifndef MINIKV_SERVER_CONFIG_PASSWORD_H
#define MINIKV_SERVER_CONFIG_PASSWORD_H

#include "server/config/config.h"

/* The one line of a text file, without the white space at its end. An empty password is an error
 * here, since it would leave the server open when its operator meant to close it. */
enum minikv_status password_read_file(const char *path, struct password *password,
                                      struct error *error);

/* The directive that MINIKV_PASSWORD or MINIKV_PASSWORD_FILE stands for. `variable` is NULL if
 * neither is set. Before any other thread exists. */
struct password_setting {
    const char *variable;
    const char *directive;
    const char *value;
};

enum minikv_status password_from_environment(struct password_setting *setting, struct error *error);

#endif
