#include "ctl/format.h"

#include <math.h>
#include <stdio.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/text.h"

static const char *const format_names[] = {"json", "text", "csv", "gpx", "geojson", NULL};

/* A record, flat: CSV's columns and GeoJSON's properties. Of `power`, the first source counts. */
static const struct column {
    const char *name, *section, *key;
} columns[] = {
    {"device", NULL, "device"},
    {"datetime", NULL, "time"},
    {"clock", NULL, "time_of_day"},
    {"quality", "fix", "quality"},
    {"lat", "fix", "lat"},
    {"lon", "fix", "lon"},
    {"alt_ellipsoid", "fix", "alt_ellipsoid"},
    {"alt_msl", "fix", "alt_msl"},
    {"speed", "fix", "speed"},
    {"course", "fix", "course"},
    {"satellites", "fix", "satellites"},
    {"hdop", "fix", "hdop"},
    {"heading", "attitude", "heading"},
    {"pitch", "attitude", "pitch"},
    {"roll", "attitude", "roll"},
    {"distance", "range", "distance"},
    {"depth", "vehicle", "depth"},
    {"volts", "power", "volts"},
    {"percent", "power", "percent"},
};

static const cJSON *cell(const cJSON *record, const struct column *column)
{
    const cJSON *section = column->section ? json_member(record, column->section) : record;

    return json_member(cJSON_IsArray(section) ? section->child : section, column->key);
}

static double fix_number(const cJSON *record, const char *key)
{
    return json_member_number(json_member(record, "fix"), key);
}

/* A spreadsheet takes text that begins with one of these for a formula, quoted or not. */
static void add_csv_text(struct buffer *out, const char *text)
{
    bool quoted = text[strcspn(text, ",;\" ")] != '\0';
    char first = text[strspn(text, " ")];

    buffer_add_text(out, quoted ? "\"" : "");
    buffer_add_text(out, first && strchr("=+-@", first) ? "'" : "");
    for (; *text; text++)
        buffer_add(out, *text == '"' ? "\"\"" : text, *text == '"' ? 2 : 1);
    buffer_add_text(out, quoted ? "\"" : "");
}

static void add_row(const cJSON *record)
{
    char storage[2048];
    struct buffer row = BUFFER_OVER(storage);
    bool measured = false;

    for (size_t i = 0; i < COUNT_OF(columns); i++) {
        const cJSON *value = cell(record, &columns[i]);

        buffer_add_text(&row, i > 0 ? "," : "");
        if (cJSON_IsString(value))
            add_csv_text(&row, value->valuestring);
        else if (value)
            number_add(&row, value->valuedouble, NUMBER_DECIMALS_MAX);
        measured |= value && columns[i].section;
    }
    if (measured)
        print_line("%s", buffer_text(&row));
}

static void add_element(struct buffer *out, const char *name, double value, int decimals)
{
    if (isnan(value))
        return;
    buffer_printf(out, "<%s>", name);
    number_add(out, value, decimals);
    buffer_printf(out, "</%s>", name);
}

static void begin_track(struct document *document, const char *device)
{
    char storage[6 * sizeof(document->track)];
    struct buffer name = BUFFER_OVER(storage);

    text_copy(document->track, sizeof(document->track), device);
    for (const char *next = document->track; *next; next++)
        buffer_printf(&name, strchr("<>&", *next) ? "&#%d;" : "%c", *next);
    print_line("%s<trk><name>%s</name><trkseg>", document->count > 0 ? "</trkseg></trk>" : "",
               buffer_text(&name));
}

/* GPX has no longitude 180. */
static void add_track_point(struct document *document, const cJSON *record)
{
    const char *device = json_member_text(record, "device");
    const char *time = json_member_text(record, "time");
    double lon = fix_number(record, "lon");
    char storage[512];
    struct buffer point = BUFFER_OVER(storage);

    if (document->count == 0 || strcmp(document->track, device) != 0)
        begin_track(document, device);
    else if (document->broken)
        puts("</trkseg><trkseg>");
    buffer_printf(&point, "<trkpt lat=\"%.9f\" lon=\"%.9f\">", fix_number(record, "lat"),
                  lon == 180 ? -lon : lon);
    add_element(&point, "ele", fix_number(record, "alt_msl"), 4);
    if (time)
        buffer_printf(&point, "<time>%s</time>", time);
    add_element(&point, "geoidheight",
                fix_number(record, "alt_ellipsoid") - fix_number(record, "alt_msl"), 4);
    add_element(&point, "sat", fix_number(record, "satellites"), 0);
    add_element(&point, "hdop", fix_number(record, "hdop"), 3);
    printf("%s</trkpt>\n", buffer_text(&point));
}

/* GeoJSON's height is above the ellipsoid. */
static void add_feature(const struct document *document, const cJSON *record)
{
    const double place[] = {fix_number(record, "lon"), fix_number(record, "lat"),
                            fix_number(record, "alt_ellipsoid")};
    CLEANUP(cleanup_json) cJSON *feature = must(cJSON_CreateObject());

    must(cJSON_AddStringToObject(feature, "type", "Feature"));

    cJSON *geometry = must(cJSON_AddObjectToObject(feature, "geometry"));
    cJSON *properties = must(cJSON_AddObjectToObject(feature, "properties"));
    must(cJSON_AddStringToObject(geometry, "type", "Point"));
    cJSON_AddItemToObject(geometry, "coordinates",
                          must(cJSON_CreateDoubleArray(place, isnan(place[2]) ? 2 : 3)));
    for (size_t i = 0; i < COUNT_OF(columns); i++)
        if (cell(record, &columns[i]))
            cJSON_AddItemToObject(properties, columns[i].name,
                                  must(cJSON_Duplicate(cell(record, &columns[i]), false)));
    fputs(document->count > 0 ? "," : "", stdout);
    print_json(feature);
}

static void begin(struct document *document)
{
    if (document->begun)
        return;
    document->begun = true;
    for (size_t i = 0; document->format == FORMAT_CSV && i < COUNT_OF(columns); i++)
        printf("%s%c", columns[i].name, i + 1 < COUNT_OF(columns) ? ',' : '\n');
    if (document->format == FORMAT_GPX)
        puts("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<gpx version=\"1.1\" creator=\"Waypost\" "
             "xmlns=\"http://www.topografix.com/GPX/1/1\">");
    if (document->format == FORMAT_GEOJSON)
        puts("{\"type\":\"FeatureCollection\",\"features\":[");
}

void document_add(struct document *document, const cJSON *record)
{
    char storage[4096];
    struct buffer text = BUFFER_OVER(storage);
    const cJSON *valid = json_member(json_member(record, "fix"), "valid");

    begin(document);
    switch (document->format) {
    case FORMAT_JSON:
        print_json(record);
        break;
    case FORMAT_TEXT:
        describe_record(&text, record);
        print_line("%s", buffer_text(&text));
        break;
    case FORMAT_CSV:
        if (cJSON_IsTrue(valid) || document->all)
            add_row(record);
        break;
    case FORMAT_GPX:
        if (cJSON_IsTrue(valid))
            add_track_point(document, record);
        break;
    case FORMAT_GEOJSON:
        if (cJSON_IsTrue(valid))
            add_feature(document, record);
        break;
    }
    document->count += cJSON_IsTrue(valid) != 0;
    if (valid && strcmp(document->track, json_member_text(record, "device")) == 0)
        document->broken = cJSON_IsFalse(valid);
}

void document_end(struct document *document)
{
    begin(document);
    if (document->format == FORMAT_GPX)
        printf("%s</gpx>\n", document->count > 0 ? "</trkseg></trk>\n" : "");
    if (document->format == FORMAT_GEOJSON)
        puts("]}");
}

int document_choose(struct document *document, const struct invocation *invocation,
                    enum format fallback)
{
    const char *name = invocation->options[OPTION_FORMAT];
    int index = name ? words_find(format_names, name) : (int)fallback;

    if (index < 0)
        return ctl_usage(invocation, "--format must be json, text, csv, gpx or geojson, not \"%s\"",
                         name);
    *document = (struct document){(enum format)index, invocation->options[OPTION_ALL] != NULL};
    return 0;
}
