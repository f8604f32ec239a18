/* The limits that no setting can raise. The index and the file formats are sized by them. */
#ifndef MINIKV_BASE_LIMITS_H
#define MINIKV_BASE_LIMITS_H

#define DATABASES_VISIBLE 16  /* what SELECT reaches */
#define DATABASE_DOCUMENTS 16 /* no key command reaches it; it is never evicted */
#define DATABASES 17

enum {
    KEY_SIZE_LIMIT = 64 * 1024,
    VALUE_SIZE_LIMIT = 512 * 1024 * 1024,
    BATCH_SIZE_LIMIT = 1024 * 1024 * 1024,

    NO_DEADLINE = 0, /* a deadline is otherwise a positive Unix time in milliseconds */
};

#endif
