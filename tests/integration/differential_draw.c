/* Turning a form into one command. */
#include "tests/integration/differential.h"

struct drawing {
    struct drawn_command *command;
    const struct differential_family *const *families;
    struct rng *rng;
};

static struct buffer *next_word(struct drawn_command *command)
{
    ck_assert_uint_lt(command->count, DRAWN_WORD_LIMIT - 1);
    struct buffer *word = &command->words[command->count++];
    word->size = 0;
    return word;
}

static const struct vocabulary *find_vocabulary(const struct drawing *drawing, struct bytes name)
{
    for (size_t i = 0; drawing->families[i] != NULL; i++) {
        const struct vocabulary *vocabulary = drawing->families[i]->vocabularies;
        for (; vocabulary != NULL && vocabulary->name != NULL; vocabulary++) {
            if (bytes_equal(name, bytes_of_text(vocabulary->name))) {
                return vocabulary;
            }
        }
    }
    ck_abort_msg("no family has a vocabulary named %s", test_show(name));
    return NULL;
}

static void draw_word(const struct drawing *drawing, struct bytes name)
{
    const struct vocabulary *vocabulary = find_vocabulary(drawing, name);
    struct buffer *word = next_word(drawing->command);
    if (vocabulary->words == NULL) {
        vocabulary->make(drawing->rng, word);
        return;
    }
    size_t count = 0;
    while (vocabulary->words[count] != NULL) {
        count++;
    }
    const char *chosen = vocabulary->words[rng_below(drawing->rng, count)];
    ck_assert(buffer_assign(word, bytes_of_text(chosen)));
}

/* The bar or the closing bracket that ends the alternative which starts at `at`. */
static const char *alternative_end(const char *at)
{
    for (int depth = 0; depth > 0 || strchr("|])", *at) == NULL; at++) {
        ck_assert_msg(*at != '\0', "a form has a bracket that is not closed");
        depth += (*at == '[' || *at == '(') - (*at == ']' || *at == ')');
    }
    return at;
}

static void draw_sequence(const struct drawing *drawing, const char *at, const char *end);

/* Returns what follows the group that opens at `open`. */
static const char *draw_group(const struct drawing *drawing, const char *open)
{
    const char *starts[16];
    size_t count = 0;
    const char *close = open;
    do {
        ck_assert_uint_lt(count, TEST_COUNT(starts));
        starts[count++] = close + 1;
        close = alternative_end(close + 1);
    } while (*close == '|');

    const bool repeated = *close == ']' && close[1] == '*';
    const uint64_t times = *open == '(' ? 1 : rng_below(drawing->rng, repeated ? 4 : 2);
    for (uint64_t i = 0; i < times; i++) {
        const char *start = starts[rng_below(drawing->rng, count)];
        draw_sequence(drawing, start, alternative_end(start));
    }
    return close + (repeated ? 2 : 1);
}

static void draw_sequence(const struct drawing *drawing, const char *at, const char *end)
{
    while (at < end) {
        const size_t size = strcspn(at, " |])");
        if (*at == ' ') {
            at++;
        } else if (*at == '[' || *at == '(') {
            at = draw_group(drawing, at);
        } else if (*at == '<') {
            draw_word(drawing, bytes_of(at + 1, size - 2));
            at += size;
        } else {
            ck_assert(size > 0 && buffer_assign(next_word(drawing->command), bytes_of(at, size)));
            at += size;
        }
    }
}

void differential_draw(struct drawn_command *command, const char *text,
                       const struct differential_family *const *families, struct rng *rng)
{
    const struct drawing drawing = {command, families, rng};
    command->count = 0;
    draw_sequence(&drawing, text, text + strlen(text));
}
