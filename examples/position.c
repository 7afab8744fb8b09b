/*
 * Prints the next position.
 * Build it with: cc position.c $(pkg-config --cflags --libs waypost libcjson)
 */
#include <cjson/cJSON.h>
#include <stdio.h>
#include <waypost/client.h>

int main(void)
{
    struct waypost *client = waypost_new();
    const char *method, *text;
    int found = 0;

    if (!client)
        return 1;

    int status = waypost_connect(client, NULL);
    if (status == 0)
        status = waypost_call(client, "subscribe", "{\"events\":false}", 5000, NULL);
    while (status >= 0 && !found &&
           (status = waypost_next(client, WAYPOST_FOREVER, &method, &text)) > 0) {
        cJSON *record = cJSON_Parse(text);
        cJSON *fix = cJSON_GetObjectItem(record, "fix");

        found = cJSON_IsTrue(cJSON_GetObjectItem(fix, "valid"));
        if (found)
            printf("%.8f %.8f\n", cJSON_GetNumberValue(cJSON_GetObjectItem(fix, "lat")),
                   cJSON_GetNumberValue(cJSON_GetObjectItem(fix, "lon")));
        cJSON_Delete(record);
    }
    if (!found)
        fprintf(stderr, "%s\n", waypost_error(client));
    waypost_free(client);
    return !found;
}
