/* The differential test: random commands go to MiniKV and to Redis, and the replies must agree.
 *
 * A family of commands is one file, differential_NAME.c, named in test_differential.c. It holds
 * forms, from which commands are drawn:
 *
 *   SET <key> <value> [NX|XX|EX <seconds>]*
 *
 *   <name>   a word of that vocabulary, which any family may define
 *   (a|b c)  one of the alternatives        [a|b c]  one or none        [a|b c]*  up to three */
#ifndef MINIKV_TESTS_DIFFERENTIAL_H
#define MINIKV_TESTS_DIFFERENTIAL_H

#include "engine/base/buffer.h"
#include "tests/support/process.h"
#include "tests/support/random.h"
#include "tests/support/test.h"
#include "tests/support/wire.h"

/* Whether two replies that differ, and are not errors, are close enough. */
typedef bool tolerance(struct bytes ours, struct bytes theirs);

struct form {
    unsigned weight; /* how often it is drawn; 0 ends an array of forms */
    const char *text;
    tolerance *tolerates; /* NULL: the replies must be the same bytes */
};

struct vocabulary {
    const char *name;         /* NULL ends an array of vocabularies */
    const char *const *words; /* taken literally; or NULL, to use `make` */
    void (*make)(struct rng *rng, struct buffer *word);
};

struct differential_family {
    const struct form *forms;
    const struct vocabulary *vocabularies; /* may be NULL */
};

bool in_any_order(struct bytes ours, struct bytes theirs);

enum {
    DRAWN_WORD_LIMIT = 64
};

struct drawn_command {
    struct buffer words[DRAWN_WORD_LIMIT];
    size_t count;
};

/* Expands a form's text. `families` ends with NULL. The command's buffers are used again. */
void differential_draw(struct drawn_command *command, const char *text,
                       const struct differential_family *const *families, struct rng *rng);

/* Each is a connection to MiniKV and one to Redis. */
struct listeners {
    struct wire *steady[2];
    struct wire *roaming[2];
};

void listeners_start(const struct listeners *listeners);

/* Has one send a command, and compares all that they have heard since the last time. */
bool listeners_agree(const struct listeners *listeners, struct drawn_command *command,
                     const struct differential_family *const *families, struct rng *rng);

struct differential_plan {
    const struct differential_family *const *families;
    const struct differential_family *favourite; /* half of the commands are its; may be NULL */
    const char *protocol;                        /* "2" or "3" */
    bool has_listeners;
    uint64_t seed;
    uint64_t commands;
};

/* Starts both servers, and fails the test at the first disagreement. */
void differential_run(const struct differential_plan *plan);

#endif
