/* Reading data files to their end: unlike recovery, this reports damage and goes on after it. It
 * changes nothing. A wrong key, a later format and a failure to read are errors, never damage. */
#ifndef MINIKV_TOOL_SCAN_H
#define MINIKV_TOOL_SCAN_H

#include "engine/disk/frame.h"
#include "engine/disk/record.h"
#include "engine/tool/inventory.h"

struct damage {
    const char *type;
    const char *file;
    uint64_t offset;
    uint64_t size; /* 0 if it is not known */
    bool harmless; /* it cannot have held a record */
    const char *message;
};

struct scanner {
    const struct medium *medium;
    void *context;
    /* A whole frame. `records` are well formed, and empty for the other kinds. May be NULL. */
    enum minikv_status (*on_frame)(void *context, const struct frame *frame, struct bytes records,
                                   struct error *error);
    /* May be NULL. */
    void (*on_damage)(void *context, const struct damage *damage);

    /* These add up over all that is scanned. */
    uint64_t records;
    uint64_t damages;
    uint64_t losses; /* the damages that are not harmless */
};

struct scan_target {
    const char *name;
    enum data_file_kind kind;
    uint64_t number;    /* 0 to take any */
    uint64_t known_end; /* its frames once reached this far; 0 if that is not known */
};

enum minikv_status scan_file(struct scanner *scanner, struct scan_target target,
                             struct error *error);
enum minikv_status scan_snapshot(struct scanner *scanner, uint64_t number, struct error *error);

/* The segments from `first` to `last`, as one stream. */
enum minikv_status scan_log(struct scanner *scanner, const struct inventory *inventory,
                            uint64_t first, uint64_t last, struct error *error);

/* How a file begins. All zeros where that cannot be read. */
struct scan_opening {
    struct data_file_header header;
    uint64_t link; /* a segment: where the one before ends; a snapshot: the segment that follows */
};

enum minikv_status scan_opening(const struct medium *medium, enum layout_series series,
                                uint64_t number, struct scan_opening *opening, struct error *error);

#endif
