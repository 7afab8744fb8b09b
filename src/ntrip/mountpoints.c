#include "ntrip/mountpoints.h"

#include <errno.h>
#include <math.h>

#include "base/json.h"
#include "base/number.h"
#include "base/text.h"
#include "loop/timer.h"
#include "model/distance.h"

#define PATIENCE MINUTE
#define TABLE_SIZE_MAX (16 * 1024 * 1024)
#define ENTRY_JSON_MAX 1536

/* The fields of a line that begins with STR. */
enum {
    STR_MOUNTPOINT = 1,
    STR_LAT = 9,
    STR_LON,
    STR_NEEDS_POSITION,
    STR_FIELD_COUNT = 18
};

struct table_fetch {
    LIST_ENTRY(table_fetch) entry;
    struct table_fetches *fetches;
    struct ntrip_session *session;
    struct event *deadline;
    double lat, lon;
    table_done *done;
    void *context;

    bool whole;
    size_t size, length, count;
    char line[RESPONSE_LINE_MAX];
    struct {
        double distance;
        char *json;
    } entries[MOUNTPOINTS_MAX + 1];
};

/* Infinite if either place is unknown; 0, 0 is how a table says so. */
static double distance_to(const struct table_fetch *fetch, double lat, double lon)
{
    double distance = distance_between(lat, lon, fetch->lat, fetch->lon);

    return isnan(distance) || fabs(lat) > 90 || (lat == 0 && lon == 0) ? INFINITY : distance;
}

static void take_stream(struct table_fetch *fetch, char *line)
{
    static const char *const keys[] = {[STR_MOUNTPOINT] = "mountpoint",
                                       "identifier",
                                       "format",
                                       "details",
                                       [6] = "systems",
                                       "network",
                                       "country"};
    const char *fields[STR_FIELD_COUNT];
    char storage[ENTRY_JSON_MAX];
    struct json json = JSON_OVER(storage);

    for (size_t i = 0; i < STR_FIELD_COUNT; i++)
        fields[i] = line ? strsep(&line, ";") : "";

    double distance =
        distance_to(fetch, number_parse(fields[STR_LAT]), number_parse(fields[STR_LON]));
    json_open_object(&json, NULL);
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (keys[i] && *fields[i])
            json_text(&json, keys[i], fields[i]);
    json_number(&json, "lat", number_parse(fields[STR_LAT]), 6);
    json_number(&json, "lon", number_parse(fields[STR_LON]), 6);
    json_number(&json, "distance", distance, 0);
    json_bool(&json, "needs_position", strcmp(fields[STR_NEEDS_POSITION], "1") == 0);
    json_close_object(&json);
    if (json.out.overflow || !*fields[STR_MOUNTPOINT])
        return;

    size_t place = fetch->count++;
    for (; place > 0 && fetch->entries[place - 1].distance > distance; place--)
        fetch->entries[place] = fetch->entries[place - 1];
    fetch->entries[place].distance = distance;
    fetch->entries[place].json = must(strdup(buffer_text(&json.out)));
    if (fetch->count > MOUNTPOINTS_MAX)
        free(fetch->entries[--fetch->count].json);
}

static void on_body(void *context, enum response_kind kind UNUSED, const char *bytes, size_t length)
{
    struct table_fetch *fetch = context;

    for (size_t i = 0; i < length && !fetch->whole; i++) {
        if (bytes[i] != '\n' && bytes[i] != '\r' && fetch->length < sizeof(fetch->line) - 1)
            fetch->line[fetch->length++] = bytes[i];
        fetch->line[fetch->length] = '\0';
        fetch->whole = strcmp(fetch->line, "ENDSOURCETABLE") == 0;
        if (bytes[i] == '\n' && text_after(fetch->line, "STR;"))
            take_stream(fetch, fetch->line);
        if (bytes[i] == '\n')
            fetch->length = 0;
    }
    fetch->size += length;
    if (fetch->whole || fetch->size > TABLE_SIZE_MAX)
        ntrip_session_end(fetch->session, NTRIP_CLOSED, "it has no end");
}

static void finish(struct table_fetch *fetch, const char *reason)
{
    size_t size = fetch->count * ENTRY_JSON_MAX + 4;
    struct json list = {.out = {.data = must(malloc(size)), .size = size}};
    struct error error;

    json_open_array(&list, NULL);
    for (size_t i = 0; i < fetch->count; i++) {
        json_raw(&list, NULL, fetch->entries[i].json);
        free(fetch->entries[i].json);
    }
    json_close_array(&list);

    error_format(&error, "cannot get the whole source table: %s", reason);
    fetch->done(fetch->context, fetch->whole ? 0 : -EIO,
                fetch->whole ? buffer_text(&list.out) : error.text);
    free(list.out.data);
    ntrip_session_cancel(fetch->session);
    event_release(&fetch->deadline);
    LIST_REMOVE(fetch, entry);
    fetch->fetches->count--;
    free(fetch);
}

static void on_ended(void *context, enum ntrip_end end UNUSED, const char *reason)
{
    ((struct table_fetch *)context)->session = NULL;
    finish(context, reason);
}

static void on_deadline(ON_EVENT(context))
{
    finish(context, "timed out");
}

int mountpoints_fetch(struct table_fetches *fetches, const struct ntrip_options *options,
                      double lat, double lon, table_done *done, void *context, struct error *error)
{
    if (fetches->count == TABLE_FETCHES_MAX)
        return error_set(error, EBUSY, "%d source tables are being fetched already",
                         TABLE_FETCHES_MAX);

    struct table_fetch *fetch = allocate(sizeof(*fetch));
    fetch->fetches = fetches;
    fetch->lat = lat;
    fetch->lon = lon;
    fetch->done = done;
    fetch->context = context;
    fetch->deadline = timer_new(fetches->loop, on_deadline, fetch);
    timer_start(fetch->deadline, PATIENCE);
    fetch->session = ntrip_session_start(fetches->loop, options, true,
                                         (struct ntrip_handler){NULL, on_body, on_ended, fetch});
    LIST_INSERT_HEAD(&fetches->list, fetch, entry);
    fetches->count++;
    return 0;
}

void mountpoints_cancel_all(struct table_fetches *fetches)
{
    for (struct table_fetch *fetch = LIST_FIRST(&fetches->list), *next; fetch; fetch = next) {
        next = LIST_NEXT(fetch, entry);
        finish(fetch, "the daemon is stopping");
    }
}
