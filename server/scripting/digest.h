/* A script's name: the SHA-1 of its source, in lower-case hexadecimal. Any thread. */
#ifndef MINIKV_SCRIPTING_DIGEST_H
#define MINIKV_SCRIPTING_DIGEST_H

#include "engine/base/bytes.h"

enum {
    DIGEST_SIZE = 40
};

struct digest {
    char text[DIGEST_SIZE + 1];
};

struct digest digest_of(struct bytes source);

/* Takes a name in either letter case. False if it has the wrong size. */
bool digest_parse(struct bytes text, struct digest *digest);

#endif
