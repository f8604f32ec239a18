#include <stdlib.h>

#include "engine/base/buffer.h"
#include "protocol/parser.h"
#include "tests/support/test.h"

static const struct parser_limits member = {.bulk_size = 1000000};
static const struct parser_limits guest = {.bulk_size = 1000000, .is_guest = true};

static void note_frame(struct buffer *notes, const struct parser *parser, const uint8_t *frame)
{
    for (size_t i = 0; i < parser->count; i++) {
        buffer_append(notes, LITERAL("<"));
        buffer_append(notes,
                      bytes_of(frame + parser->arguments[i].offset, parser->arguments[i].size));
        buffer_append(notes, LITERAL(">"));
    }
    buffer_append(notes, LITERAL(";"));
}

/* Feeds `first` bytes and then `step` at a time, each time from a new allocation that holds just
 * what has arrived. Returns <each><argument>; for each frame, and then any error. */
static struct bytes parse(struct bytes input, size_t first, size_t step,
                          struct parser_limits limits)
{
    struct parser parser = {0};
    struct buffer notes = {0};
    ck_assert(buffer_reserve(&notes, 1));
    enum parser_result result = PARSER_INCOMPLETE;
    size_t start = 0;
    size_t arrived = 0;
    while (result != PARSER_FAILED && (result == PARSER_COMPLETE || arrived < input.size)) {
        if (result == PARSER_INCOMPLETE) {
            arrived += arrived == 0 ? first : step;
            arrived = arrived < input.size ? arrived : input.size;
        }
        if (start == arrived) {
            result = PARSER_INCOMPLETE;
            continue;
        }
        uint8_t *frame = malloc(arrived - start);
        memcpy(frame, input.data + start, arrived - start);
        result = parser_parse(&parser, frame, arrived - start, limits);
        if (result == PARSER_COMPLETE) {
            note_frame(&notes, &parser, frame);
            start += parser.frame_size;
        }
        free(frame);
    }
    buffer_append(&notes, bytes_of_text(result == PARSER_FAILED ? parser.error : ""));
    parser_free(&parser);
    return bytes_of(test_keep(notes.data), notes.size);
}

static void expect(struct bytes input, struct parser_limits limits, struct bytes expected)
{
    assert_bytes_equal(parse(input, 1, 1, limits), expected);
    for (size_t split = 1; split <= input.size; split++) {
        assert_bytes_equal(parse(input, split, input.size, limits), expected);
    }
}

#define EXPECT(input, expected) expect(LITERAL(input), member, LITERAL(expected))

TEST(arrays_parse_the_same_wherever_they_are_split)
{
    EXPECT("*1\r\n$4\r\nPING\r\n", "<PING>;");
    EXPECT("*3\r\n$3\r\nSET\r\n$0\r\n\r\n$12\r\na\r\n\0*1\r\n$\xff\n\r\r\n*1\r\n$1\r\nx\r\n",
           "<SET><><a\r\n\0*1\r\n$\xff\n\r>;<x>;");
    EXPECT("*10\r\n$1\r\n0\r\n$1\r\n1\r\n$1\r\n2\r\n$1\r\n3\r\n$1\r\n4\r\n$1\r\n5\r\n$1\r\n6\r\n"
           "$1\r\n7\r\n$1\r\n8\r\n$1\r\n9\r\n",
           "<0><1><2><3><4><5><6><7><8><9>;");
}

TEST(empty_arrays_and_lines_are_frames_without_arguments)
{
    EXPECT("*1\r\n$1\r\na\r\n*0\r\n*-1\r\n*-25\r\n\r\n\n  \r\nb\n", "<a>;;;;;;;<b>;");
}

TEST(inline_commands_end_with_either_line_break)
{
    EXPECT("set a 1\nset  b\t2\r\n*1\r\n$1\r\nc\r\n", "<set><a><1>;<set><b><2>;<c>;");
}

TEST(inline_words_may_be_quoted)
{
    EXPECT("a \"b c\" '' \"\\x41\\n\\\"\\xz\" 'd\\'\\n' e\"f g\"\r\n",
           "<a><b c><><A\n\"xz><d'\\n><ef g>;");
    EXPECT("a \"b\r\n", "Protocol error: unbalanced quotes in request");
    EXPECT("a 'b'c\r\n", "Protocol error: unbalanced quotes in request");
}

TEST(a_partial_frame_yields_nothing)
{
    EXPECT("a\n*2\r\n$1\r\nb\r\n$3\r\ncde\r", "<a>;");
    EXPECT("a\nget b", "<a>;");
}

TEST(a_malformed_count_is_an_error_after_the_frames_before_it)
{
    static const char *const counts[] = {
        "", "x", "1x", "01", "+1", " 1", "2147483648", "99999999999999999999", "-", "-0", "--1"};
    for (size_t i = 0; i < TEST_COUNT(counts); i++) {
        expect(bytes_of_text(test_format("a\n*%s\r\n", counts[i])), member,
               LITERAL("<a>;Protocol error: invalid multibulk length"));
    }
}

TEST(a_malformed_or_excessive_length_is_an_error)
{
    static const char *const lengths[] = {"", "x", "-1", "00", "1000001", "18446744073709551617"};
    for (size_t i = 0; i < TEST_COUNT(lengths); i++) {
        expect(bytes_of_text(test_format("*1\r\n$%s\r\n", lengths[i])), member,
               LITERAL("Protocol error: invalid bulk length"));
    }
    EXPECT("*1\r\n$1000000\r\n", "");
    EXPECT("*1\r\n:1\r\n", "Protocol error: expected '$', got ':'");
}

TEST(a_guest_may_send_only_small_frames)
{
    expect(LITERAL("*10\r\n$16384\r\n"), guest, LITERAL(""));
    expect(LITERAL("*11\r\n"), guest, LITERAL("Protocol error: unauthenticated multibulk length"));
    expect(LITERAL("*1\r\n$16385\r\n"), guest,
           LITERAL("Protocol error: unauthenticated bulk length"));
}

TEST(a_line_that_never_ends_is_an_error)
{
    const char *filler = test_format("%0*d", PARSER_LINE_LIMIT, 1);
    assert_bytes_equal(parse(bytes_of_text(test_format("%s\n", filler)), 1, 999, member),
                       bytes_of_text(test_format("<%s>;", filler)));
    assert_bytes_equal(parse(bytes_of_text(test_format("x%s", filler)), 1, 999, member),
                       LITERAL("Protocol error: too big inline request"));
    assert_bytes_equal(parse(bytes_of_text(test_format("*%s", filler)), 1, 999, member),
                       LITERAL("Protocol error: too big mbulk count string"));
    assert_bytes_equal(parse(bytes_of_text(test_format("*1\r\n$%s", filler)), 1, 999, member),
                       LITERAL("Protocol error: too big bulk count string"));
}

TEST(a_declared_count_allocates_nothing)
{
    uint8_t frame[] = "*2147483647\r\n$1000000\r\n";
    struct parser parser = {0};
    ck_assert_int_eq(parser_parse(&parser, frame, sizeof frame - 1, member), PARSER_INCOMPLETE);
    ck_assert_ptr_null(parser.arguments);
}

TEST(what_has_been_parsed_is_not_looked_at_again)
{
    uint8_t frame[] = "*2\r\n$1\r\na\r\n$2\r\nbc\r\n";
    struct parser parser = {0};
    ck_assert_int_eq(parser_parse(&parser, frame, 16, member), PARSER_INCOMPLETE);
    memset(frame + 1, '?', 15);
    ck_assert_int_eq(parser_parse(&parser, frame, sizeof frame - 1, member), PARSER_COMPLETE);
    ck_assert_uint_eq(parser.count, 2);
    ck_assert_uint_eq(parser.arguments[1].offset, 15);
    parser_free(&parser);
}
