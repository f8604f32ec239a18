/* The pages of the manual that come from tables. `make docs` runs this to write them. */
#include <ctype.h>

#include "server/commands/table.h"
#include "server/metrics/figures.h"
#include "tests/support/scratch.h"
#include "tests/support/test.h"

#define ADD(page, ...) ck_assert(buffer_format(page, __VA_ARGS__))

/* What is written by hand: all up to the end of the page's one comment. */
static struct buffer start_page(const char *path)
{
    const char *text = (const char *)scratch_read(path).data;
    const char *end = strstr(text, "-->\n");
    ck_assert_ptr_nonnull(end);
    struct buffer page = {0};
    ADD(&page, "%.*s-->\n", (int)(end - text), text);
    return page;
}

static void finish_page(const char *path, struct buffer *page)
{
    if (test_setting("REWRITE_DOCS", 0) != 0) {
        scratch_write(path, buffer_bytes(page));
    }
    ck_assert_msg(bytes_equal(scratch_read(path), buffer_bytes(page)),
                  "%s is out of date: run make docs", path);
    buffer_free(page);
}

/* A bar would end the cell. */
static void add_cell_text(struct buffer *page, const char *text)
{
    for (; *text != '\0'; text++) {
        ADD(page, "%s%c", *text == '|' ? "\\" : "", *text);
    }
}

static void add_command(struct buffer *page, const struct table_row *row)
{
    const struct command *command = &row->command;
    ADD(page, "| `");
    for (const char *name = row->full_name; *name != '\0'; name++) {
        ADD(page, "%c", *name == '|' ? ' ' : toupper(*name));
    }
    ADD(page, "%s", command->syntax[0] == '\0' ? "" : " ");
    add_cell_text(page, command->syntax);
    ADD(page, "` | %s | ",
        (command->flags & COMMAND_WRITE) != 0  ? "write"
        : (command->flags & COMMAND_READ) != 0 ? "read"
                                               : "");
    add_cell_text(page, command->summary);
    ADD(page, "%s |\n", (command->flags & COMMAND_NO_MULTI) != 0 ? " Not within MULTI." : "");
}

TEST(the_command_reference_is_current)
{
    table_prepare();
    struct buffer page = start_page("docs/commands.md");
    for (size_t i = 0; i < table_size(); i++) {
        const struct table_row *row = table_row(i);
        if (i == 0 || row->family != table_row(i - 1)->family) {
            ADD(&page, "\n## %s\n\n| Command | Keys | What it does |\n|---|---|---|\n",
                row->family->title);
        }
        if (row->command.run != NULL) {
            add_command(&page, row);
        }
    }
    finish_page("docs/commands.md", &page);
}

TEST(the_list_of_info_fields_is_current)
{
    struct buffer page = start_page("docs/monitoring.md");
    for (const struct figure_section *section = figure_sections(); section->name != NULL;
         section++) {
        if (section->figures->name != NULL) {
            ADD(&page, "\n### %s\n\n| Field | Kind | Meaning |\n|---|---|---|\n", section->title);
        }
        for (const struct figure *figure = section->figures; figure->name != NULL; figure++) {
            ADD(&page, "| `%s` | %s | %s |\n", figure->name,
                figure->form == FIGURE_COUNT ? "count" : "", figure->meaning);
        }
    }
    finish_page("docs/monitoring.md", &page);
}
