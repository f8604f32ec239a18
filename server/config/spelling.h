/* Guessing which directive a misspelt one was meant to be. Any thread. */
#ifndef MINIKV_SERVER_CONFIG_SPELLING_H
#define MINIKV_SERVER_CONFIG_SPELLING_H

#include "engine/base/bytes.h"

/* The name of the nearest directive, or NULL if none is near. Static. */
const char *spelling_suggest(struct bytes name);

#endif
