/* The first byte chooses the limits and a step; the rest is what a client sends. It must parse the
 * same all at once and a step at a time. */
#undef NDEBUG
#include <assert.h>
#include <stdlib.h>

#include "engine/base/buffer.h"
#include "protocol/parser.h"

static void note_frame(struct buffer *notes, const struct parser *parser, const uint8_t *frame)
{
    buffer_format(notes, "*%zu", parser->count);
    for (size_t i = 0; i < parser->count; i++) {
        const struct span argument = parser->arguments[i];
        assert(argument.offset + argument.size <= parser->frame_size);
        buffer_format(notes, "$%zu:", argument.size);
        buffer_append(notes, bytes_of(frame + argument.offset, argument.size));
    }
}

/* Each call gets an allocation of just what has arrived, so that a read past it is seen. */
static struct buffer parse(struct bytes input, size_t step, struct parser_limits limits)
{
    struct parser parser = {0};
    struct buffer notes = {0};
    size_t start = 0;
    enum parser_result result = PARSER_INCOMPLETE;
    for (size_t arrived = 0; arrived < input.size && result != PARSER_FAILED;) {
        arrived = step < input.size - arrived ? arrived + step : input.size;
        do {
            uint8_t *frame = malloc(arrived - start);
            memcpy(frame, input.data + start, arrived - start);
            result = parser_parse(&parser, frame, arrived - start, limits);
            if (result == PARSER_COMPLETE) {
                note_frame(&notes, &parser, frame);
                start += parser.frame_size;
            }
            free(frame);
        } while (result == PARSER_COMPLETE && start < arrived);
    }
    buffer_format(&notes, "%s", parser.error);
    parser_free(&parser);
    return notes;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < 2) {
        return 0;
    }
    const struct parser_limits limits = {.bulk_size = 1 << 20, .is_guest = (data[0] & 0x80) != 0};
    const struct bytes input = bytes_of(data + 1, size - 1);
    struct buffer whole = parse(input, input.size, limits);
    struct buffer stepped = parse(input, 1 + (data[0] & 0x0fU), limits);
    assert(bytes_equal(buffer_bytes(&whole), buffer_bytes(&stepped)));
    buffer_free(&whole);
    buffer_free(&stepped);
    return 0;
}
