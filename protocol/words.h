/* Splitting a line into words, as Redis does for inline commands and configuration files.
 *
 * White space separates them. Within "double quotes", \n \r \t \b \a and \xNN are bytes, and any
 * other character after a backslash is itself; within 'single quotes', only \' is special. A quote
 * may open in the middle of a word, but closing it ends the word. */
#ifndef MINIKV_PROTOCOL_WORDS_H
#define MINIKV_PROTOCOL_WORDS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct words {
    uint8_t *next;
    uint8_t *end;
    bool unbalanced; /* a quote is not closed, or is not followed by a space */
};

/* The line is overwritten: each word is unquoted where it stands. */
static inline struct words words_of(uint8_t *line, size_t size)
{
    return (struct words){line, line + size, false};
}

/* False at the end of the line, or once `unbalanced` is set. */
bool words_next(struct words *words, const uint8_t **data, size_t *size);

#endif
