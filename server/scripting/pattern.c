#include "server/scripting/pattern.h"

#include <ctype.h>

enum {
    DEPTH_LIMIT = 2000 /* captures and repeated items in one pattern */
};

/* What matches one byte: a literal, a dot, a %class or a [set]. */
struct item {
    const uint8_t *start;
    const uint8_t *end;
};

static bool match(struct matcher *matcher, const uint8_t *pattern, size_t at);

static _Noreturn void refuse(const struct matcher *matcher, const char *message)
{
    luaL_error(matcher->lua, "%s", message);
    __builtin_unreachable();
}

static struct item read_item(const struct matcher *matcher, const uint8_t *start)
{
    if (start[0] == '%') {
        if (start[1] == '\0') {
            refuse(matcher, "malformed pattern (ends with '%')");
        }
        return (struct item){start, start + 2};
    }
    if (start[0] != '[') {
        return (struct item){start, start + 1};
    }
    const uint8_t *const first = start + (start[1] == '^' ? 2 : 1);
    const uint8_t *next = first;
    while (*next != ']' || next == first) {
        if (*next == '\0') {
            refuse(matcher, "malformed pattern (missing ']')");
        }
        next += next[0] == '%' && next[1] != '\0' ? 2 : 1;
    }
    guard_spend(matcher->guard, (size_t)(next - start));
    return (struct item){start, next + 1};
}

/* `name` is what follows a %. In capitals it means the opposite; unknown, it means itself. */
static bool class_has(uint8_t name, uint8_t byte)
{
    const bool wanted = name >= 'a';
    switch (isalpha(name) ? name | 0x20 : 0) {
    case 'a':
        return (isalpha(byte) != 0) == wanted;
    case 'c':
        return (iscntrl(byte) != 0) == wanted;
    case 'd':
        return (isdigit(byte) != 0) == wanted;
    case 'l':
        return (islower(byte) != 0) == wanted;
    case 'p':
        return (ispunct(byte) != 0) == wanted;
    case 's':
        return (isspace(byte) != 0) == wanted;
    case 'u':
        return (isupper(byte) != 0) == wanted;
    case 'w':
        return (isalnum(byte) != 0) == wanted;
    case 'x':
        return (isxdigit(byte) != 0) == wanted;
    case 'z':
        return (byte == 0) == wanted;
    default:
        return name == byte;
    }
}

static bool set_has(struct item set, uint8_t byte)
{
    const bool is_negated = set.start[1] == '^';
    const uint8_t *const bracket = set.end - 1;
    bool found = false;
    for (const uint8_t *next = set.start + (is_negated ? 2 : 1); next < bracket && !found;) {
        if (next[0] == '%') {
            found = class_has(next[1], byte);
            next += 2;
        } else if (next[1] == '-' && next + 2 < bracket) {
            found = next[0] <= byte && byte <= next[2];
            next += 3;
        } else {
            found = *next++ == byte;
        }
    }
    return found != is_negated;
}

static bool accepts(const struct matcher *matcher, struct item item, size_t at)
{
    guard_spend(matcher->guard, (size_t)(item.end - item.start));
    if (at >= matcher->subject.size) {
        return false;
    }
    const uint8_t byte = matcher->subject.data[at];
    switch (item.start[0]) {
    case '.':
        return true;
    case '%':
        return class_has(item.start[1], byte);
    case '[':
        return set_has(item, byte);
    default:
        return item.start[0] == byte;
    }
}

/* An item with one of ? * + - after it, and then the rest of the pattern. */
static bool match_repeated(struct matcher *matcher, struct item item, size_t at)
{
    const uint8_t sign = *item.end;
    const uint8_t *const rest = item.end + 1;
    if (sign == '-') {
        while (!match(matcher, rest, at)) {
            if (!accepts(matcher, item, at++)) {
                return false;
            }
        }
        return true;
    }
    const size_t most = sign == '?' ? 1 : SIZE_MAX;
    size_t count = 0;
    while (count < most && accepts(matcher, item, at + count)) {
        count++;
    }
    for (; count > 0; count--) {
        if (match(matcher, rest, at + count)) {
            return true;
        }
    }
    return sign != '+' && match(matcher, rest, at);
}

static bool open_capture(struct matcher *matcher, const uint8_t *rest, size_t at)
{
    if (matcher->capture_count == LUA_MAXCAPTURES) {
        refuse(matcher, "too many captures");
    }
    const bool is_position = *rest == ')';
    matcher->captures[matcher->capture_count++] =
        (struct capture){is_position ? CAPTURE_POSITION : CAPTURE_OPEN, at, at};
    const bool matches = match(matcher, is_position ? rest + 1 : rest, at);
    matcher->capture_count -= !matches;
    return matches;
}

static bool close_capture(struct matcher *matcher, const uint8_t *rest, size_t at)
{
    for (int i = matcher->capture_count - 1; i >= 0; i--) {
        struct capture *capture = &matcher->captures[i];
        if (capture->kind == CAPTURE_OPEN) {
            *capture = (struct capture){CAPTURE_TEXT, capture->start, at};
            const bool matches = match(matcher, rest, at);
            capture->kind = matches ? CAPTURE_TEXT : CAPTURE_OPEN;
            return matches;
        }
    }
    refuse(matcher, "invalid pattern capture");
}

/* The take_ functions match what leaves no choice. They return the rest of the pattern and move
 * `at`, or else return NULL. */

/* %bxy */
static const uint8_t *take_balanced(const struct matcher *matcher, const uint8_t *pair, size_t *at)
{
    const struct bytes subject = matcher->subject;
    if (pair[0] == '\0' || pair[1] == '\0') {
        refuse(matcher, "unbalanced pattern");
    }
    if (*at >= subject.size || subject.data[*at] != pair[0]) {
        return NULL;
    }
    for (size_t i = *at + 1, open = 1; i < subject.size; i++) {
        guard_spend(matcher->guard, 1);
        if (subject.data[i] != pair[1]) {
            open += subject.data[i] == pair[0];
        } else if (--open == 0) {
            *at = i + 1;
            return pair + 2;
        }
    }
    return NULL;
}

/* %f[set], for which a NUL lies beyond either end of the subject. */
static const uint8_t *take_frontier(const struct matcher *matcher, const uint8_t *start, size_t at)
{
    if (*start != '[') {
        refuse(matcher, "missing '[' after '%f' in pattern");
    }
    const struct item set = read_item(matcher, start);
    const uint8_t before = at > 0 ? matcher->subject.data[at - 1] : 0;
    const uint8_t after = at < matcher->subject.size ? matcher->subject.data[at] : 0;
    return !set_has(set, before) && set_has(set, after) ? set.end : NULL;
}

/* %1 to %9 */
static const uint8_t *take_again(const struct matcher *matcher, const uint8_t *digit, size_t *at)
{
    const int index = *digit - '1';
    if (index < 0 || index >= matcher->capture_count ||
        matcher->captures[index].kind == CAPTURE_OPEN) {
        refuse(matcher, "invalid capture index");
    }
    const struct capture *capture = &matcher->captures[index];
    const struct bytes subject = matcher->subject;
    const struct bytes text =
        bytes_of(subject.data + capture->start, capture->end - capture->start);
    guard_spend(matcher->guard, 1 + text.size / 16);
    if (capture->kind == CAPTURE_POSITION ||
        !bytes_has_prefix(bytes_of(subject.data + *at, subject.size - *at), text)) {
        return NULL;
    }
    *at += text.size;
    return digit + 1;
}

static bool match_items(struct matcher *matcher, const uint8_t *pattern, size_t at)
{
    while (pattern != NULL && pattern[0] != '\0') {
        const uint8_t escaped = pattern[0] == '%' ? pattern[1] : 0;
        if (pattern[0] == '(') {
            return open_capture(matcher, pattern + 1, at);
        }
        if (pattern[0] == ')') {
            return close_capture(matcher, pattern + 1, at);
        }
        if (pattern[0] == '$' && pattern[1] == '\0') {
            pattern = at == matcher->subject.size ? pattern + 1 : NULL;
        } else if (escaped == 'b') {
            pattern = take_balanced(matcher, pattern + 2, &at);
        } else if (escaped == 'f') {
            pattern = take_frontier(matcher, pattern + 2, at);
        } else if (escaped >= '0' && escaped <= '9') {
            pattern = take_again(matcher, pattern + 1, &at);
        } else {
            const struct item item = read_item(matcher, pattern);
            if (*item.end == '?' || *item.end == '*' || *item.end == '+' || *item.end == '-') {
                return match_repeated(matcher, item, at);
            }
            pattern = accepts(matcher, item, at++) ? item.end : NULL;
        }
    }
    matcher->end = at;
    return pattern != NULL;
}

static bool match(struct matcher *matcher, const uint8_t *pattern, size_t at)
{
    guard_spend(matcher->guard, 1);
    if (++matcher->depth > DEPTH_LIMIT) {
        refuse(matcher, "pattern too complex");
    }
    const bool matches = match_items(matcher, pattern, at);
    matcher->depth--;
    return matches;
}

void pattern_prepare(struct matcher *matcher, lua_State *lua, struct bytes subject)
{
    matcher->lua = lua;
    matcher->guard = guard_of(lua);
    matcher->subject = subject;
}

bool pattern_match(struct matcher *matcher, const char *pattern, size_t start)
{
    matcher->depth = 0;
    matcher->capture_count = 0;
    return match(matcher, (const uint8_t *)pattern, start);
}
