/* mountpoints: a caster's source table. */
#include <stdio.h>

#include "base/memory.h"
#include "ctl/ctl.h"

static const char *text_of(const cJSON *stream, const char *key)
{
    return json_member(stream, key) ? json_member_text(stream, key) : "-";
}

static void show_table(const cJSON *streams)
{
    const cJSON *stream;

    if (cJSON_GetArraySize(streams) == 0) {
        print_line("The caster lists no stream.");
        return;
    }
    print_line("%-20s  %9s  %-10s  %-3s  %-20s  %s", "MOUNT POINT", "DISTANCE", "FORMAT", "GGA",
               "SYSTEMS", "PLACE");
    cJSON_ArrayForEach (stream, streams) {
        char distance[32] = "-";

        if (json_member(stream, "distance"))
            snprintf(distance, sizeof(distance), "%.1f km",
                     json_member_number(stream, "distance") / 1000);
        print_line("%-20s  %9s  %-10s  %-3s  %-20s  %s", text_of(stream, "mountpoint"), distance,
                   text_of(stream, "format"),
                   cJSON_IsTrue(json_member(stream, "needs_position")) ? "yes" : "no",
                   text_of(stream, "systems"), text_of(stream, "identifier"));
    }
    if (!json_member(streams->child, "distance"))
        print_line("With a fix, or with --near LAT,LON, the nearest come first.");
}

int verb_mountpoints(struct invocation *invocation)
{
    cJSON *parameters = must(cJSON_CreateObject());

    if (invocation->count > 0)
        must(cJSON_AddStringToObject(parameters, "ntrip", invocation->arguments[0]));
    if (invocation->options[OPTION_NEAR])
        must(cJSON_AddStringToObject(parameters, "near", invocation->options[OPTION_NEAR]));
    return ctl_call_and_show(invocation, "mountpoints", parameters, show_table);
}
