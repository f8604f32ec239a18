/* Images for a fuzzer to fill and to compare. Each function aborts if it fails. */
#ifndef MINIKV_TESTS_FUZZ_IMAGE_DUMP_H
#define MINIKV_TESTS_FUZZ_IMAGE_DUMP_H

#include "engine/store/image.h"

void image_dump_create(struct image *image);

/* The image as JSON Lines, which the caller frees. */
char *image_dump_text(struct image *image);

/* Aborts unless the two hold the same. */
void image_dump_expect_equal(struct image *first, struct image *second);

#endif
