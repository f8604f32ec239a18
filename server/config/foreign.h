/* Directives that Redis or Valkey has and MiniKV does not. Knowing them tells a file written for
 * Redis from a typo. Any thread. */
#ifndef MINIKV_SERVER_CONFIG_FOREIGN_H
#define MINIKV_SERVER_CONFIG_FOREIGN_H

#include "engine/base/bytes.h"

enum {
    FOREIGN_LIMIT = 320
};

struct foreign {
    const char *name;
    /* The value that is true of MiniKV, or NULL. CONFIG GET shows it, and it is always accepted. */
    const char *truth;
    /* Why ignoring any other value would cost safety or data; NULL if it would not. */
    const char *refusal;
};

size_t foreign_count(void);
struct foreign foreign_at(size_t index);

/* Ignores letter case. foreign_count() if there is none. */
size_t foreign_find(struct bytes name);

/* Whether these words ask for what is so anyway. */
bool foreign_agrees(struct foreign foreign, const struct bytes *words, size_t count);

#endif
