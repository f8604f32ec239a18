/* A record: one change to one key. The log and snapshots are both made of them. Any thread. */
#ifndef MINIKV_DISK_RECORD_H
#define MINIKV_DISK_RECORD_H

#include "engine/base/buffer.h"
#include "engine/minikv.h"

/* The numbers are stored on disk and never change. */
enum record_kind {
    RECORD_SET = 1,           /* key, type, value, deadline_ms */
    RECORD_DELETE = 2,        /* key */
    RECORD_DEADLINE = 3,      /* key, deadline_ms */
    RECORD_WRITE_AT = 4,      /* key, type, offset, value: overwrites or extends; gaps are zeros */
    RECORD_COPY = 5,          /* key gets all that `other` in source_database has */
    RECORD_FLUSH = 6,         /* the whole database is emptied */
    RECORD_MEMBER_SET = 7,    /* key, type, `other` (the member), value; creates the container */
    RECORD_MEMBER_DELETE = 8, /* key, `other`; the container goes with its last member */
};

/* Fields that a kind does not name are zero. The bytes belong to whoever made the record. */
struct record {
    enum record_kind kind;
    enum minikv_type type;
    uint8_t database;
    uint8_t source_database;
    uint32_t offset;
    int64_t deadline_ms;
    struct bytes key;
    struct bytes other;
    struct bytes value;
};

/* Appends the record's encoding. False, with nothing appended, when memory runs out. */
bool record_encode(struct buffer *out, const struct record *record);

/* Takes one record off the front of `in`; it points into those bytes. False if it is malformed or
 * passes a limit of base/limits.h. */
bool record_decode(struct bytes *in, struct record *record);

#endif
