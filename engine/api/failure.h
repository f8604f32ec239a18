/* Each thread's last error. */
#ifndef MINIKV_API_FAILURE_H
#define MINIKV_API_FAILURE_H

#include "engine/base/error.h"

/* The calling thread's. */
struct error *failure_here(void);

/* Fails with no more to say than the status does. Cheap, since a missing key is no rare thing. */
enum minikv_status failure_plain(enum minikv_status status);

/* MINIKV_INVALID_ARGUMENT. */
enum minikv_status failure_argument(const char *complaint);

#endif
