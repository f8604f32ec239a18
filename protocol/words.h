/* Splitting a line into words, as inline commands and configuration files have them.
 *
 * White space separates words. Within "double quotes", \n \r \t \b \a and \xHH are what they are in
 * C, and a backslash keeps any other byte. Within 'single quotes', only \' is special. A quote may
 * open anywhere in a word, but closing it must end the word. */
#ifndef MINIKV_PROTOCOL_WORDS_H
#define MINIKV_PROTOCOL_WORDS_H

#include <stddef.h>
#include <stdint.h>

/* A part of a line or a frame. */
struct span {
    size_t offset;
    size_t size;
};

enum word_result {
    WORD_FOUND,
    WORD_NONE, /* the line has no more */
    WORD_UNBALANCED,
};

/* Finds the next word from `*position`, which starts at 0, and moves past it. The word is decoded
 * in place, so a line can be split only once. */
enum word_result words_next(uint8_t *line, size_t size, size_t *position, struct span *word);

#endif
