/* Small conveniences for JSON that cJSON has parsed. */
#pragma once

#include <cjson/cJSON.h>
#include <stddef.h>

static inline void cleanup_json(cJSON **json)
{
    cJSON_Delete(*json);
}

/* NULL if there is no such member, or no object. */
static inline const cJSON *json_member(const cJSON *object, const char *name)
{
    return cJSON_IsObject(object) ? cJSON_GetObjectItemCaseSensitive(object, name) : NULL;
}

/* NULL unless the member is a string. */
static inline const char *json_member_text(const cJSON *object, const char *name)
{
    return cJSON_GetStringValue(json_member(object, name));
}

/* NaN unless the member is a number. */
static inline double json_member_number(const cJSON *object, const char *name)
{
    return cJSON_GetNumberValue(json_member(object, name));
}
