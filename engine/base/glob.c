/* Everything in a pattern but a star stands for exactly one byte. So when the text stops fitting,
 * only the latest star need take one byte more: whatever an earlier star could gain by growing,
 * the latest can gain too. That is what keeps matching polynomial. */
#include "engine/base/glob.h"

/* A pattern, and how far it has been read. */
struct reading {
    struct bytes pattern;
    size_t at;
    bool folded;
};

static size_t remaining(const struct reading *reading)
{
    return reading->pattern.size - reading->at;
}

static bool next_is(const struct reading *reading, uint8_t byte)
{
    return remaining(reading) > 0 && reading->pattern.data[reading->at] == byte;
}

static uint8_t take(struct reading *reading)
{
    return reading->pattern.data[reading->at++];
}

static bool skip(struct reading *reading, uint8_t byte)
{
    const bool present = next_is(reading, byte);
    reading->at += present ? 1 : 0;
    return present;
}

static bool skip_escape(struct reading *reading)
{
    return remaining(reading) >= 2 && skip(reading, '\\');
}

static uint8_t fold(const struct reading *reading, uint8_t byte)
{
    return reading->folded && byte >= 'A' && byte <= 'Z' ? (uint8_t)(byte - 'A' + 'a') : byte;
}

/* Redis orders the ends of a range as plain chars, so where those are signed, the bytes from 0x80
 * come first. */
static bool precedes(uint8_t a, uint8_t b)
{
    return (char)a < (char)b;
}

static bool take_class_member(struct reading *reading, uint8_t byte)
{
    if (skip_escape(reading)) {
        return take(reading) == byte;
    }
    const uint8_t first = take(reading);
    const uint8_t last = remaining(reading) >= 2 && skip(reading, '-') ? take(reading) : first;
    const bool backwards = precedes(last, first);
    const uint8_t low = fold(reading, backwards ? last : first);
    const uint8_t high = fold(reading, backwards ? first : last);
    return !precedes(fold(reading, byte), low) && !precedes(high, fold(reading, byte));
}

static bool take_class(struct reading *reading, uint8_t byte)
{
    const bool negated = skip(reading, '^');
    bool found = false;
    while (remaining(reading) > 0 && !skip(reading, ']')) {
        found = take_class_member(reading, byte) || found;
    }
    return found != negated;
}

/* Reads one element that is not a star, and says whether it accepts `byte`. */
static bool take_element(struct reading *reading, uint8_t byte)
{
    if (skip(reading, '?')) {
        return true;
    }
    if (skip(reading, '[')) {
        return take_class(reading, byte);
    }
    skip_escape(reading);
    return fold(reading, take(reading)) == fold(reading, byte);
}

static bool skip_stars(struct reading *reading)
{
    const size_t start = reading->at;
    while (next_is(reading, '*')) {
        reading->at++;
    }
    return reading->at != start;
}

static bool match(struct reading reading, struct bytes text)
{
    if (text.size == 0) {
        return reading.pattern.size == 0;
    }
    size_t after_star = 0; /* in the pattern; 0 until there has been a star */
    size_t star_end = 0;   /* in the text: where what that star has taken ends */
    size_t matched = 0;
    while (matched < text.size) {
        if (skip_stars(&reading)) {
            if (remaining(&reading) == 0) {
                return true;
            }
            after_star = reading.at;
            star_end = matched;
        }
        if (remaining(&reading) > 0 && take_element(&reading, text.data[matched])) {
            matched++;
        } else if (after_star != 0) {
            reading.at = after_star;
            matched = ++star_end;
        } else {
            return false;
        }
    }
    skip_stars(&reading);
    return remaining(&reading) == 0;
}

bool glob_match(struct bytes pattern, struct bytes text)
{
    return match((struct reading){.pattern = pattern}, text);
}

bool glob_match_folded(struct bytes pattern, struct bytes text)
{
    return match((struct reading){.pattern = pattern, .folded = true}, text);
}

struct bytes glob_literal_prefix(struct bytes pattern, uint8_t *out, size_t capacity)
{
    struct reading reading = {.pattern = pattern};
    size_t size = 0;
    while (size < capacity && remaining(&reading) > 0 && !next_is(&reading, '*') &&
           !next_is(&reading, '?') && !next_is(&reading, '[')) {
        skip_escape(&reading);
        out[size++] = take(&reading);
    }
    return bytes_of(out, size);
}
