/* Text files as people save them. Any thread. */
#ifndef MINIKV_BASE_TEXT_H
#define MINIKV_BASE_TEXT_H

#include "engine/base/buffer.h"
#include "engine/base/error.h"

/* Replaces `text` with the content of `raw` in UTF-8, with no byte-order mark, and with "\n" for
 * each "\r\n" or lone "\r". A zero byte follows it, outside its size, and there is none inside.
 *
 * UTF-16 and UTF-32 are known by their mark, or by the zeros around a first character that is
 * ASCII. Anything else passes through unchecked, since a code page cannot be told from its bytes:
 * see text_is_utf8. MINIKV_INVALID_VALUE for what cannot be text. */
enum minikv_status text_decode(struct bytes raw, struct buffer *text, struct error *error);

/* Both read at most `limit` bytes, and decode them. The error does not name the file. */
enum minikv_status text_read(int descriptor, size_t limit, struct buffer *text,
                             struct error *error);
enum minikv_status text_read_file(const char *path, size_t limit, struct buffer *text,
                                  struct error *error);

/* Moves what comes before the first `separator` of `rest`, or all of it, to `part`. False once
 * `rest` is empty. */
bool text_next_part(struct bytes *rest, char separator, struct bytes *part);

/* Whether `text` is `word`, which is in lower case, whatever its own ASCII letter case. */
bool text_is_word(struct bytes text, const char *word);

/* The size of the well-formed UTF-8 character that `text` starts with, or 0. */
size_t text_character_size(struct bytes text);
bool text_is_utf8(struct bytes text);

#endif
