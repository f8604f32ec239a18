/* The limits that no setting can raise. The index and the file formats are sized by them. */
#ifndef MINIKV_BASE_LIMITS_H
#define MINIKV_BASE_LIMITS_H

enum {
    DATABASES_VISIBLE = 16,                 /* what SELECT reaches */
    DATABASE_DOCUMENTS = DATABASES_VISIBLE, /* no key command reaches it; it is never evicted */
    DATABASES = DATABASES_VISIBLE + 1,

    KEY_SIZE_LIMIT = 64 * 1024,
    VALUE_SIZE_LIMIT = 512 * 1024 * 1024,
    BATCH_SIZE_LIMIT = 1024 * 1024 * 1024,

    NO_DEADLINE = 0, /* a deadline is otherwise a positive Unix time in milliseconds */
};

#endif
