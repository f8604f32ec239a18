/* CRC32C (Castagnoli), with the processor's instructions where it has them. Any thread. */
#ifndef MINIKV_BASE_CHECKSUM_H
#define MINIKV_BASE_CHECKSUM_H

#include "engine/base/bytes.h"

/* The checksum of what `so_far` is the checksum of, followed by `more`. That of nothing is 0. */
uint32_t checksum_extend(uint32_t so_far, struct bytes more);

#endif
