/* MiniKV: an ordered, durable key-value store. */
#ifndef MINIKV_H
#define MINIKV_H

#define MINIKV_VERSION "0.1.0"

/* What a call came to. The numbers are part of the ABI and never change. */
enum minikv_status {
    MINIKV_OK = 0,
    MINIKV_NOT_FOUND = 1,
    MINIKV_EXPIRED = 2,
    MINIKV_EXISTS = 3,
    MINIKV_TYPE_MISMATCH = 4,
    MINIKV_INVALID_VALUE = 5,
    MINIKV_INVALID_ID = 6,
    MINIKV_KEY_TOO_LARGE = 7,
    MINIKV_VALUE_TOO_LARGE = 8,
    MINIKV_BATCH_TOO_BIG = 9,
    MINIKV_READ_ONLY = 10,
    MINIKV_LOCKED = 11,
    MINIKV_CLOSED = 12,
    MINIKV_CORRUPT = 13,
    MINIKV_CANCELLED = 14,
    MINIKV_DEADLINE_EXCEEDED = 15,
    MINIKV_IO = 16,
    MINIKV_NO_MEMORY = 17,        /* an allocation failed */
    MINIKV_FULL = 18,             /* the memory limit is reached and nothing may be evicted */
    MINIKV_OVERFLOW = 19,         /* a counter or an id sequence has run out of range */
    MINIKV_INVALID_ARGUMENT = 20, /* the call itself is wrong */
    MINIKV_UNSUPPORTED = 21,      /* a file of a later format, or a request this store cannot do */
    MINIKV_WRONG_KEY = 22,        /* the encryption key is missing or is not this store's */
    MINIKV_BUSY = 23,             /* a bounded resource is used up for now */
};

/* What a value means. The numbers are stored on disk and never change. */
enum minikv_type {
    MINIKV_TYPE_BLOB = 0, /* any bytes: what a plain SET stores */
    MINIKV_TYPE_INT = 1,
    MINIKV_TYPE_FLOAT = 2,
    MINIKV_TYPE_BOOL = 3,
    MINIKV_TYPE_STRING = 4,
    MINIKV_TYPE_JSON = 5,
    MINIKV_TYPE_HASH = 6,
};

enum minikv_log_level {
    MINIKV_LOG_DEBUG = 0,
    MINIKV_LOG_NOTICE = 1,
    MINIKV_LOG_WARNING = 2,
};

#endif
