/* Errors: a status to act on, and a message that names the thing, the cause and the way out.
 *
 * A function that can fail returns the status and fills in the caller's `struct error`. Each
 * setter returns the status it stored, so that failing takes one statement. */
#ifndef MINIKV_BASE_ERROR_H
#define MINIKV_BASE_ERROR_H

#include <stdint.h>

#include "engine/minikv.h"

enum {
    ERROR_MESSAGE_SIZE = 512,
    ERROR_FILE_SIZE = 64,
};

struct error {
    enum minikv_status status;
    int system_code;            /* the errno behind MINIKV_IO, or 0 */
    char file[ERROR_FILE_SIZE]; /* MINIKV_CORRUPT: the damaged file, relative to the folder */
    uint64_t offset;            /* MINIKV_CORRUPT: where in it */
    char message[ERROR_MESSAGE_SIZE];
};

enum minikv_status error_set(struct error *error, enum minikv_status status, const char *format,
                             ...) __attribute__((format(printf, 3, 4)));

/* MINIKV_IO, with ": " and the text of the errno `code` after the message. */
enum minikv_status error_system(struct error *error, int code, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* MINIKV_CORRUPT, with `file` and ": " before the message. */
enum minikv_status error_corrupt(struct error *error, const char *file, uint64_t offset,
                                 const char *format, ...) __attribute__((format(printf, 4, 5)));

enum minikv_status error_no_memory(struct error *error);

/* Puts context and ": " before the message of an error that is on its way up. */
enum minikv_status error_wrap(struct error *error, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* A few words for a status, such as "not found". Static. */
const char *error_status_text(enum minikv_status status);

#endif
