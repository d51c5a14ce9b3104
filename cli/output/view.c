#include "cli/output/view.h"

#include <errno.h>
#include <stdlib.h>

#include "common/test_type.h"

const struct option_group layout_options = {
    "Text",
    (const struct option_spec[]){
        {"long", .help = "a block a row with every figure, in place of tables"},
        {0},
    },
};

enum layout view_layout(const struct arguments *arguments, bool few)
{
    return few || option_given(arguments, "long") ? LAYOUT_BLOCKS : LAYOUT_TABLE;
}

void view_add_columns(const struct view *view, struct rows *rows)
{
    rows_add_column(rows, view->anchor);
    for (const struct field *field = view->fields; field->read != NULL; field++) {
        for (size_t i = 0; i < FIELD_MAX_COLUMNS; i++)
            rows_add_column(rows, field->columns[i]);
    }
}

void view_write_items(const struct view *view, const struct rows *rows, size_t position,
                      struct writer *writer)
{
    for (const struct field *field = view->fields; field->read != NULL; field++) {
        struct reading reading = {.index = rows->items[position].index, .names = field->names};

        for (size_t i = 0; i < FIELD_MAX_COLUMNS && field->columns[i] != 0; i++)
            reading.cells[i] = rows_cell(rows, position, field->columns[i]);
        bool measured = reading.cells[0] == NULL || reading.cells[0]->present;
        writer->item(writer, field->item, measured ? field->read(&reading) : FIGURE_NONE);
    }
}

void view_write(const struct view *view, const struct rows *rows, enum layout layout,
                struct writer *writer)
{
    writer->section(writer, view->key, view->title, layout);
    for (size_t i = 0; i < rows->count; i++) {
        view_write_items(view, rows, i, writer);
        writer->end_record(writer);
    }
}

struct figure read_index(const struct reading *reading)
{
    return figure_number(reading->index);
}

struct figure read_number(const struct reading *reading)
{
    return figure_number((int64_t)reading->cells[0]->number);
}

struct figure read_count(const struct reading *reading)
{
    return figure_count(reading->cells[0]->number);
}

struct figure read_truth(const struct reading *reading)
{
    return figure_truth(reading->cells[0]->number == MIB_TRUE);
}

struct figure read_text(const struct reading *reading)
{
    const struct cell *cell = reading->cells[0];

    return cell->bytes != NULL ? figure_bytes(cell->bytes, cell->length) : FIGURE_NONE;
}

struct figure read_list(const struct reading *reading)
{
    return reading->cells[0]->bytes != NULL ? figure_list(reading->cells[0]->bytes) : FIGURE_NONE;
}

/* A newer probe may have values that we have no name for: they show as numbers. */
static struct figure name_of(const struct reading *reading, const char *const *names)
{
    for (uint64_t value = 1; names[value - 1] != NULL; value++) {
        if (value == reading->cells[0]->number)
            return figure_text(names[value - 1]);
    }
    return read_number(reading);
}

struct figure read_name(const struct reading *reading)
{
    return name_of(reading, reading->names);
}

/* Only the unusual one, adaptive, counts as set. */
struct figure read_polling(const struct reading *reading)
{
    struct figure figure = name_of(reading, (const char *const[]){"busy", "adaptive", NULL});

    figure.is_set = reading->cells[0]->number != 1;
    return figure;
}

static bool is_address(const struct cell *cell)
{
    return cell->length == IPV4_BYTES || cell->length == IPV6_BYTES;
}

struct ip_address cell_address(const struct cell *cell)
{
    if (!is_address(cell))
        return (struct ip_address){0};
    return ip_from_bytes(cell->length == IPV4_BYTES ? IP_V4 : IP_V6, cell->bytes);
}

struct figure read_address(const struct reading *reading)
{
    const struct cell *cell = reading->cells[0];

    if (!is_address(cell))
        return cell->length == 0 ? FIGURE_NONE : read_text(reading);

    struct ip_address address = cell_address(cell);
    return figure_text(ip_format(&address).text);
}

struct figure read_test_type(const struct reading *reading)
{
    const struct test_type *type = test_type_by_index((uint32_t)reading->cells[0]->number);

    return type != NULL ? figure_text(type->name) : read_number(reading);
}

bool cell_nanoseconds(const struct cell *cell, int64_t *duration_ns)
{
    char *end;

    if (cell->length == 0)
        return false;
    errno = 0;
    *duration_ns = strtoll(cell->bytes, &end, 10);
    return errno == 0 && end == cell->bytes + cell->length;
}

struct figure read_nanoseconds(const struct reading *reading)
{
    int64_t duration_ns;

    return cell_nanoseconds(reading->cells[0], &duration_ns) ? figure_duration(duration_ns)
                                                             : FIGURE_NONE;
}

struct figure read_prefix(const struct reading *reading)
{
    const struct cell *cell = reading->cells[0];
    const struct cell *bits = reading->cells[1];

    if (!is_address(cell) || !bits->present || bits->number >= cell->length * UINT64_C(8))
        return read_address(reading);
    return figure_text(
        ip_prefix_format(&(struct ip_prefix){cell_address(cell), (uint8_t)bits->number}).text);
}

struct figure read_up(const struct reading *reading)
{
    return figure_worded(read_truth(reading),
                         reading->cells[0]->number == MIB_TRUE ? "up" : "down");
}
