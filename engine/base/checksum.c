#include "engine/base/checksum.h"

#include <isa-l/crc.h>

enum {
    PIECE_LIMIT = 1 << 30 /* ISA-L takes the length as an int */
};

uint32_t checksum_extend(uint32_t so_far, struct bytes more)
{
    /* ISA-L leaves both inversions to its caller, and does not promise const. */
    union {
        const uint8_t *given;
        uint8_t *taken;
    } data = {more.data};
    uint32_t state = ~so_far;
    for (size_t done = 0; done < more.size; done += PIECE_LIMIT) {
        const size_t left = more.size - done;
        state = crc32_iscsi(data.taken + done, left < PIECE_LIMIT ? (int)left : PIECE_LIMIT, state);
    }
    return ~state;
}
