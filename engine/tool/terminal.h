/* Standard error: complaints, warnings and, on a terminal, one line of progress. */
#ifndef MINIKV_TOOL_TERMINAL_H
#define MINIKV_TOOL_TERMINAL_H

#include "engine/store/store.h"

/* Sends the engine's warnings and progress here. */
void terminal_attach(struct store_options *options);

/* Names the work that the next progress belongs to. `stage` is static; NULL shows none. */
void terminal_stage(const char *stage);

/* A `total` of 0 is an unknown one. Shows nothing unless terminal_attach found a terminal. */
void terminal_progress(uint64_t done, uint64_t total);

/* Call before other output. */
void terminal_clear(void);

void terminal_complain(const char *message);

#endif
