/* A fuzzer's input as a folder that can be read.
 *
 * The input is data files laid end to end; each magic starts a new one, which gets the name that
 * its header calls for. Checksums are made valid, so that the fuzzer gets behind them, except in a
 * frame whose time starts with the byte 0xff: that is how an input asks for damage. */
#ifndef MINIKV_TESTS_FUZZ_MEMORY_FOLDER_H
#define MINIKV_TESTS_FUZZ_MEMORY_FOLDER_H

#include "engine/disk/data_file.h"
#include "engine/disk/replay.h"

/* Any path opens as the folder. It lasts until the next call. */
struct medium memory_folder_load(const uint8_t *input, size_t size);

/* Aborts if a file is still open. */
void memory_folder_expect_closed(void);

/* Aborts on a record that does not come back the same from being encoded again. */
const struct replay *memory_folder_checker(void);

#endif
