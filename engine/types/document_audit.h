/* Checking that the documents are consistent, and repairing them.
 *
 * Checksums guard against damage, and every write is validated. What is left to find is a
 * collection that was used without being added, and whatever an edited dump has brought in. */
#ifndef MINIKV_TYPES_DOCUMENT_AUDIT_H
#define MINIKV_TYPES_DOCUMENT_AUDIT_H

#include "engine/types/documents.h"

enum {
    AUDIT_FINDING_LIMIT = 1000, /* more are counted and repaired, but not listed */
    AUDIT_PATH_SIZE = 2 * DOCUMENT_NAME_LIMIT + 2,
};

struct finding {
    const char *type;           /* static, such as "unlisted_collection" */
    const char *description;    /* static */
    char path[AUDIT_PATH_SIZE]; /* "collection" or "collection/id", in printable ASCII */
};

/* All zeros is an audit that has not begun. One thread at a time. */
struct audit {
    bool finished;
    uint64_t total;

    struct buffer findings;
    struct buffer key; /* the container that is being examined, or was last */
    bool within_key;
    size_t rank; /* of its next member */
};

/* Examines a bounded part. Every call's view must show the same instant. */
enum minikv_status audit_check_slice(struct audit *audit, const struct view *view,
                                     struct error *error);

/* Examines everything, and lists the repairs that it has made. */
enum minikv_status audit_fix(struct audit *audit, struct txn *txn);

size_t audit_listed(const struct audit *audit);
const struct finding *audit_finding(const struct audit *audit, size_t index);
void audit_free(struct audit *audit);

#endif
