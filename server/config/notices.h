/* What an operator should hear about a configuration when the server starts. */
#ifndef MINIKV_SERVER_CONFIG_NOTICES_H
#define MINIKV_SERVER_CONFIG_NOTICES_H

#include "server/config/reader.h"

void notices_log(const struct reading *reading, bool has_folder);

#endif
