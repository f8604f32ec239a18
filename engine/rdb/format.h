/* The numbers of Redis's RDB format, up to version 12.
 *
 *   | "REDIS" | four digits | items ... | 0xff | CRC-64:8 |
 *
 * An item is an opcode with its operands, or a type with a key and a value. */
#ifndef MINIKV_RDB_FORMAT_H
#define MINIKV_RDB_FORMAT_H

#include <isa-l/crc64.h>

#include "engine/base/bytes.h"

#define RDB_MAGIC "REDIS"

enum {
    RDB_NEWEST_VERSION = 12,
    RDB_FIRST_CHECKSUMMED_VERSION = 5,
};

enum rdb_type {
    RDB_STRING = 0,
    RDB_LIST = 1,
    RDB_SET = 2,
    RDB_SORTED_SET_TEXT = 3,
    RDB_HASH = 4,
    RDB_SORTED_SET = 5,
    RDB_MODULE = 7,
    RDB_HASH_ZIPMAP = 9,
    RDB_LIST_ZIPLIST = 10,
    RDB_SET_INTSET = 11,
    RDB_SORTED_SET_ZIPLIST = 12,
    RDB_HASH_ZIPLIST = 13,
    RDB_LIST_OF_ZIPLISTS = 14,
    RDB_STREAM_1 = 15,
    RDB_HASH_LISTPACK = 16,
    RDB_SORTED_SET_LISTPACK = 17,
    RDB_LIST_OF_LISTPACKS = 18,
    RDB_STREAM_2 = 19,
    RDB_SET_LISTPACK = 20,
    RDB_STREAM_3 = 21,
    /* Hashes whose fields may have deadlines. The later two start with the earliest of those. */
    RDB_TIMED_HASH_DRAFT = 22,
    RDB_TIMED_HASH_LISTPACK_DRAFT = 23,
    RDB_TIMED_HASH = 24,
    RDB_TIMED_HASH_LISTPACK = 25,
};

enum rdb_opcode {
    RDB_SLOT_SIZES = 244,
    RDB_FUNCTIONS = 245,
    RDB_MODULE_DATA = 247,
    RDB_IDLE_TIME = 248,
    RDB_FREQUENCY = 249,
    RDB_PROPERTY = 250,
    RDB_DATABASE_SIZES = 251,
    RDB_DEADLINE_MS = 252,
    RDB_DEADLINE_S = 253,
    RDB_DATABASE = 254,
    RDB_END = 255,
};

/* The first byte of a length, or of a string that is stored in a special way. */
enum {
    RDB_LENGTH_14_BITS = 0x40, /* with the high six of them; below this, the byte is the length */
    RDB_LENGTH_32_BITS = 0x80,
    RDB_LENGTH_64_BITS = 0x81,
    RDB_STRING_INT8 = 0xc0,
    RDB_STRING_INT32 = 0xc2,
    RDB_STRING_LZF = 0xc3,
};

/* ISA-L inverts the sum on the way in and out, and Redis does not. */
static inline uint64_t rdb_checksum_extend(uint64_t so_far, struct bytes more)
{
    return more.size == 0 ? so_far : ~crc64_jones_refl(~so_far, more.data, more.size);
}

#endif
