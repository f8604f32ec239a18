/* Reading on the caller's thread: a lane and a view, for one lookup or one slice of a long read.
 * Whatever fails here has set the thread's error. */
#ifndef MINIKV_API_READING_H
#define MINIKV_API_READING_H

#include "engine/api/handle.h"
#include "engine/base/buffer.h"

struct reading {
    struct view view;
    struct lane *lane;
    int64_t started_ns; /* 0 unless this read is timed */
};

static inline struct bytes bytes_from(struct minikv_bytes bytes)
{
    return bytes_of(bytes.data, bytes.size);
}

/* Begins a lookup, which counts as a read. After a success, call reading_end. */
enum minikv_status reading_begin(struct reading *reading, const struct minikv *db);

/* Begins a slice. The first pins the present in `*pin`, which is NULL, and later ones go back. */
enum minikv_status reading_resume(struct reading *reading, const struct minikv *db,
                                  const struct patience *patience, struct pin **pin);

/* Returns `status`, so that ending takes one statement. */
enum minikv_status reading_end(struct reading *reading, enum minikv_status status);

/* Releases a pin, which may be NULL, unless closing the store has. Keeps the thread's error. */
void reading_unpin(const struct minikv *db, struct pin **pin);

/* MINIKV_NOT_FOUND or MINIKV_EXPIRED, for a key that the view does not show. */
enum minikv_status reading_why_missing(const struct view *view, uint8_t database, struct bytes key);

/* Does something with a key's entry. */
typedef enum minikv_status entry_visitor(const struct entry *entry, void *context);

/* A whole lookup of a key that must hold a string. */
enum minikv_status reading_visit_string(const struct minikv *db, struct minikv_bytes key,
                                        entry_visitor *visit, void *context);

/* MINIKV_TYPE_MISMATCH, in `error`. */
enum minikv_status value_mismatch(const struct entry *entry, const char *wanted,
                                  struct error *error);

/* Copies for the user to free. Any thread; they can only run out of memory. */
enum minikv_status value_from_bytes(struct bytes bytes, struct minikv_value *value,
                                    struct error *error);
enum minikv_status value_from_entry(const struct entry *entry, struct minikv_value *value,
                                    struct error *error);

#endif
