/* Reading and showing the value of a directive. Where Redis refuses a value too, the error is its
 * text. No error repeats the value, which may be a password in the wrong place. */
#ifndef MINIKV_SERVER_CONFIG_VALUES_H
#define MINIKV_SERVER_CONFIG_VALUES_H

#include "engine/base/buffer.h"
#include "server/config/directives.h"

/* Takes the words that follow the directive's name. A list may also come as one word with spaces in
 * it, as it does from CONFIG SET. After a failure the field is valid, but may be partly changed. */
enum minikv_status value_parse(const struct directive *directive, const struct bytes *words,
                               size_t count, struct config_values *values, struct error *error);

/* Appends the value as CONFIG GET shows it. False when memory runs out. */
bool value_format(const struct directive *directive, const struct config_values *values,
                  struct buffer *out);

#endif
