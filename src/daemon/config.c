/* From sections of assignments to a configuration, by the tables of keys. */
#include "daemon/config.h"

#include <errno.h>
#include <stdio.h>
#include <strings.h>

#include "base/file.h"
#include "base/memory.h"
#include "base/text.h"
#include "daemon/auv_config.h"
#include "daemon/config_text.h"
#include "daemon/keys.h"
#include "proto/redact.h"

enum section_kind {
    KIND_DAEMON,
    KIND_PLATFORM,
    KIND_NTRIP,
    KIND_DEVICE
};

static const char *const kind_names[] = {"daemon", "platform", "ntrip", "device", NULL};

static const struct {
    const struct setting *keys;
    const char *heading;
} kinds[] = {
    [KIND_DAEMON] = {daemon_keys, "[daemon]"},
    [KIND_PLATFORM] = {platform_keys, "[platform]"},
    [KIND_NTRIP] = {ntrip_keys, "an [ntrip NAME] section"},
    [KIND_DEVICE] = {device_keys, "a [device NAME] section"},
};

/* Where one section's keys go. */
struct target {
    enum section_kind kind;
    const char *name; /* a device's */
    void *base;
    struct source_options *reporting; /* NULL if the section takes no such keys */
};

static int refuse_key(const struct target *target, const char *key, struct error *error)
{
    struct suggestion suggestion = {.typed = key};
    const char *home = setting_find(reporting_keys, key) ? kinds[KIND_PLATFORM].heading : NULL;

    for (size_t i = 0; i < COUNT_OF(kinds) && !home; i++)
        if (setting_find(kinds[i].keys, key))
            home = kinds[i].heading;
    for (const struct setting *known = kinds[target->kind].keys; known->key; known++)
        suggestion_consider(&suggestion, known->key);
    for (const struct setting *known = reporting_keys; target->reporting && known->key; known++)
        suggestion_consider(&suggestion, known->key);

    if (home)
        error_format(error, "it belongs in %s", home);
    else if (suggestion.best)
        error_format(error, "did you mean \"%s\"?", suggestion.best);
    else
        error_format(error, "the sample configuration lists every key");
    error_prefix(error, "unknown key \"%.64s\" in [%s%s%s]; ", key, kind_names[target->kind],
                 target->name ? " " : "", target->name ? target->name : "");
    return -EINVAL;
}

static const struct setting *find_key(const struct target *target, const char *key, void **base)
{
    const struct setting *setting = setting_find(kinds[target->kind].keys, key);

    *base = setting ? target->base : target->reporting;
    return setting || !target->reporting ? setting : setting_find(reporting_keys, key);
}

static int apply_one(const struct target *target, const struct assignment *assignments,
                     size_t index, struct error *error)
{
    void *base;
    void *other_base;
    const struct setting *setting = find_key(target, assignments[index].key, &base);

    if (!setting)
        return refuse_key(target, assignments[index].key, error);
    for (size_t i = 0; i < index && !setting->repeats; i++) {
        if (find_key(target, assignments[i].key, &other_base) != setting)
            continue;
        if (assignments[i].line == 0)
            return error_set(error, EINVAL, "%s is given twice", setting->key);
        return error_set(error, EINVAL, "%s is set on line %d already; remove one of the two",
                         setting->key, assignments[i].line);
    }
    return setting_apply(setting, assignments[index].value, base, error);
}

static int apply_all(const struct target *target, const struct assignment *assignments,
                     size_t count, int *line, struct error *error)
{
    for (size_t i = 0; i < count; i++) {
        if (apply_one(target, assignments, i, error) < 0) {
            *line = assignments[i].line;
            return -EINVAL;
        }
    }
    return 0;
}

static int check_name(const char *name, struct error *error)
{
    if (!*name)
        return error_set(error, EINVAL, "a device needs a name, as in [device rover]");
    if (!text_is_plain(name) || name[strcspn(name, " /,=\"'\\[]")] || *name == '-' || *name == '.')
        return error_set(
            error, EINVAL,
            "\"%.64s\" cannot be a device's name; use letters, digits, \"_\" and \"-\"", name);
    if (strlen(name) >= DEVICE_NAME_MAX)
        return error_set(error, EINVAL, "a device's name may have %d bytes", DEVICE_NAME_MAX - 1);
    return 0;
}

/* A bare name is a file in the state directory, and "yes" names it after the device. */
static int place_capture(const struct config *config, struct device_config *device,
                         struct error *error)
{
    char *path = device->device.capture.path;
    char name[sizeof(device->device.capture.path)];
    struct buffer placed = BUFFER_OVER(device->device.capture.path);
    bool wanted = true;

    if (!*path || strchr(path, '/'))
        return 0;
    text_copy(name, sizeof(name), path);
    memset(path, 0, sizeof(name));
    if (parse_flag(NULL, name, &wanted, error) == 0)
        snprintf(name, sizeof(name), "%s.raw", device->name);
    if (wanted)
        buffer_printf(&placed, "%s/captures/%s", config->daemon.state_dir, name);
    return placed.overflow ? error_set(error, EINVAL, "the path of the capture is too long") : 0;
}

static int check_device(const struct device_config *device, struct error *error)
{
    const struct device_options *options = &device->device;
    const struct dialect *dialect = &options->decoder.dialect;

    if (!options->link.address[0])
        return error_set(error, EINVAL, "[device %s] needs a link, such as link = tty:/dev/ttyUSB0",
                         device->name);
    if (!dialect->user_address[0] != !dialect->user_codes.count)
        return error_set(error, EINVAL,
                         "[device %s] needs both userlog_head and userlog, or neither",
                         device->name);
    for (size_t i = 0; i < options->merge.count; i++)
        if (strcmp(options->merge.names[i], device->name) == 0)
            return error_set(error, EINVAL, "[device %s] cannot merge itself", device->name);
    if (strcmp(options->corrections, device->name) == 0)
        return error_set(error, EINVAL, "[device %s] cannot take corrections from itself",
                         device->name);
    if (device_check_greeting(options, error) == 0)
        return 0;
    error_prefix(error, "[device %s] on_connect: ", device->name);
    return -EINVAL;
}

static int complete_device(const struct config *config, struct device_config *device,
                           struct error *error)
{
    struct source_options *source = &device->source;
    char address[BLUETOOTH_ADDRESS_SIZE];

    if (check_device(device, error) < 0 || place_capture(config, device, error) < 0)
        return -EINVAL;
    if (!source->mac[0] && link_bluetooth_address(device->device.link.address, address))
        mac_parse(address, source->mac);
    if (!source->mac[0])
        mac_of_terminal(source->mac);
    if (source->sn[0])
        return 0;
    if (text_count_characters(device->name) > REPORT_SN_CHARACTERS && config->has_platform &&
        source->report)
        return error_set(
            error, EINVAL,
            "[device %s] needs an sn: its name is longer than the %d characters of one",
            device->name, REPORT_SN_CHARACTERS);
    text_copy(source->sn, sizeof(source->sn), device->name);
    return 0;
}

int config_build_device(const struct config *config, const char *name,
                        const struct assignment *assignments, size_t count,
                        struct device_config *device, int *line, struct error *error)
{
    struct target target = {KIND_DEVICE, name, device, &device->source};
    int status = check_name(name, error);

    if (status < 0)
        return status;
    memset(device, 0, sizeof(*device));
    text_copy(device->name, sizeof(device->name), name);
    memcpy(&device->source, &config->platform.defaults, sizeof(device->source));
    settings_apply_defaults(device_keys, device);

    status = apply_all(&target, assignments, count, line, error);
    if (status == 0)
        status = auv_config_complete(device, assignments, count, line, error);
    return status < 0 ? status : complete_device(config, device, error);
}

static int read_device(struct config *config, const struct text_section *section, const char *name,
                       int *line, struct error *error)
{
    if (config->device_count == GATEWAY_DEVICES_MAX)
        return error_set(error, EINVAL, "there may be %d devices", GATEWAY_DEVICES_MAX);
    for (size_t i = 0; i < config->device_count; i++)
        if (strcmp(config->devices[i]->name, name) == 0)
            return error_set(error, EINVAL, "there is a [device %s] already; rename one of the two",
                             name);

    struct device_config *device = allocate(sizeof(*device));
    config->lines[config->device_count] = section->line;
    config->devices[config->device_count++] = device;
    return config_build_device(config, name, section->assignments, section->count, device, line,
                               error);
}

const struct ntrip_config *config_find_ntrip(const struct config *config, const char *name)
{
    for (size_t i = 0; i < config->ntrip_count; i++)
        if (strcmp(config->ntrips[i]->name, name) == 0)
            return config->ntrips[i];
    return NULL;
}

static int read_ntrip(struct config *config, const struct text_section *section, const char *name,
                      int *line, struct error *error)
{
    if (check_name(name, error) < 0)
        return error_set(error, EINVAL,
                         "[ntrip] needs a name of letters and digits, as in [ntrip cors]");
    if (config_find_ntrip(config, name))
        return error_set(error, EINVAL, "there is an [ntrip %s] already; rename one of the two",
                         name);
    if (config->ntrip_count == GATEWAY_CASTERS_MAX)
        return error_set(error, EINVAL, "there may be %d [ntrip] sections", GATEWAY_CASTERS_MAX);

    struct ntrip_config *ntrip = config->ntrips[config->ntrip_count++] = allocate(sizeof(*ntrip));
    struct target target = {KIND_NTRIP, name, &ntrip->options, NULL};

    text_copy(ntrip->name, sizeof(ntrip->name), name);
    settings_apply_defaults(ntrip_keys, &ntrip->options);
    if (apply_all(&target, section->assignments, section->count, line, error) < 0)
        return -EINVAL;
    if (!ntrip->options.url.authority[0])
        return error_set(
            error, EINVAL,
            "[ntrip %s] needs a url, such as url = http://user:password@caster.example:2101/MOUNT",
            name);
    return 0;
}

static int read_platform(struct config *config, const struct text_section *section, int *line,
                         struct error *error)
{
    struct platform_options *options = &config->platform.options;
    struct target target = {KIND_PLATFORM, NULL, options, &config->platform.defaults};
    int status = apply_all(&target, section->assignments, section->count, line, error);

    config->has_platform = true;
    if (status < 0)
        return status;
    if (!options->courier.http.url[0])
        return error_set(error, EINVAL,
                         "[platform] needs a url, such as url = https://platform.example/report");
    if (!options->user_id[0])
        return error_set(error, EINVAL,
                         "[platform] needs a user_id, such as user_id = 113800000000");
    if (options->courier.http.key_file[0] && !options->courier.http.cert_file[0])
        return error_set(error, EINVAL, "[platform] has a key_file, and so needs a cert_file");
    return 0;
}

/* Splits a heading into its kind, which is returned, and a name with no quotes, in place. */
static int split_heading(char *heading, const char **name, struct error *error)
{
    size_t length = strcspn(heading, " \t");
    char *rest = heading + length + strspn(heading + length, " \t");
    size_t rest_length = strlen(rest);
    struct suggestion suggestion = {.typed = heading};

    heading[length] = '\0';
    if (rest_length >= 2 && strchr("\"'", *rest) && rest[rest_length - 1] == *rest)
        (rest++)[rest_length - 1] = '\0';
    *name = rest;

    int kind = words_find(kind_names, heading);
    if (kind >= 0)
        return kind;
    for (size_t i = 0; kind_names[i]; i++)
        suggestion_consider(&suggestion, kind_names[i]);
    if (suggestion.best)
        return error_set(error, EINVAL, "unknown section \"%.64s\"; did you mean %s?", heading,
                         kinds[words_find(kind_names, suggestion.best)].heading);
    return error_set(
        error, EINVAL,
        "unknown section \"%.64s\"; write [daemon], [platform], [ntrip NAME] or [device NAME]",
        heading);
}

/* Devices take defaults from [platform] wherever that stands, so they have a pass of their own. */
static int read_sections(struct config *config, const struct text_section *section, bool devices,
                         int *line, struct error *error)
{
    int first_lines[KIND_DEVICE] = {0};
    int status = 0;

    for (; section && status == 0; section = section->next) {
        CLEANUP(cleanup_free) char *heading = must(strdup(section->heading));
        const char *name;
        int kind = split_heading(heading, &name, error);

        *line = section->line;
        if (kind < 0)
            return kind;
        if ((kind == KIND_DEVICE) != devices)
            continue;
        if (kind >= KIND_NTRIP) {
            status =
                (kind == KIND_NTRIP ? read_ntrip : read_device)(config, section, name, line, error);
            continue;
        }
        if (*name)
            return error_set(error, EINVAL, "%s takes no name", kinds[kind].heading);
        if (first_lines[kind])
            return error_set(error, EINVAL, "%s began on line %d already; join the two",
                             kinds[kind].heading, first_lines[kind]);
        first_lines[kind] = section->line;
        if (kind == KIND_PLATFORM)
            status = read_platform(config, section, line, error);
        else
            status = apply_all(&(struct target){.kind = KIND_DAEMON, .base = &config->daemon},
                               section->assignments, section->count, line, error);
    }
    return status;
}

/* A key names a device; corrections may name a caster too. */
static int check_reference(const struct config *config, const char *key, const char *name,
                           struct error *error)
{
    size_t casters = strcmp(key, "corrections") == 0 ? config->ntrip_count : 0;
    struct suggestion suggestion = {.typed = name};

    for (size_t i = 0; i < config->device_count + casters; i++) {
        const char *known =
            i < casters ? config->ntrips[i]->name : config->devices[i - casters]->name;

        if (strcmp(known, name) == 0)
            return 0;
        suggestion_consider(&suggestion, known);
    }
    if (suggestion.best)
        return error_set(error, EINVAL,
                         "%s names \"%s\", which no section has; did you mean \"%s\"?", key, name,
                         suggestion.best);
    return error_set(error, EINVAL, "%s names \"%s\", but there is no [%s %s]", key, name,
                     strcmp(key, "corrections") == 0 ? "ntrip" : "device", name);
}

/* What can be wrong only between devices. */
static int check_together(const struct config *config, int *line, struct error *error)
{
    for (size_t i = 0; i < config->device_count; i++) {
        const struct device_options *options = &config->devices[i]->device;

        *line = config->lines[i];
        if (config_find_ntrip(config, config->devices[i]->name))
            return error_set(error, EINVAL, "there is an [ntrip %s]; a device needs another name",
                             config->devices[i]->name);
        if (options->corrections[0] &&
            check_reference(config, "corrections", options->corrections, error) < 0)
            return -EINVAL;
        if (config->devices[i]->vehicle.gnss[0] &&
            check_reference(config, "gnss", config->devices[i]->vehicle.gnss, error) < 0)
            return -EINVAL;
        for (size_t k = 0; k < options->merge.count; k++)
            if (check_reference(config, "merge", options->merge.names[k], error) < 0)
                return -EINVAL;
        for (size_t k = 0; k < i && options->capture.path[0]; k++)
            if (strcmp(config->devices[k]->device.capture.path, options->capture.path) == 0)
                return error_set(error, EINVAL,
                                 "[device %s] captures to %s already; give each its own file",
                                 config->devices[k]->name, options->capture.path);
    }
    return 0;
}

int config_parse(const char *path, const char *text, size_t length, struct config **config,
                 struct error *error)
{
    CLEANUP(cleanup_config) struct config *parsed = allocate(sizeof(*parsed));
    struct text_section *sections = NULL;
    int line = 0;

    parsed->daemon.access.readers.id = NO_GROUP;
    settings_apply_defaults(daemon_keys, &parsed->daemon);
    settings_apply_defaults(platform_keys, &parsed->platform.options);
    settings_apply_defaults(reporting_keys, &parsed->platform.defaults);

    int status = config_text_parse(text, length, &sections, &line, error);
    if (status == 0)
        status = read_sections(parsed, sections, false, &line, error);
    if (status == 0)
        status = read_sections(parsed, sections, true, &line, error);
    if (status == 0)
        status = check_together(parsed, &line, error);
    config_text_free(sections);

    if (status < 0) {
        error_prefix(error, "%s:%d: ", path, line);
        return status;
    }
    *config = TAKE(parsed);
    return 0;
}

int config_load(const char *path, struct config **config, struct error *error)
{
    CLEANUP(cleanup_free) char *text = must(malloc(CONFIG_FILE_MAX));
    ssize_t length = file_read(path, text, CONFIG_FILE_MAX);

    if (length < 0)
        return error_set(error, (int)-length, "cannot read %s: %s", path, errno_text((int)length));
    return config_parse(path, text, (size_t)length, config, error);
}

void config_free(struct config *config)
{
    if (!config)
        return;
    for (size_t i = 0; i < config->device_count; i++)
        free(config->devices[i]);
    for (size_t i = 0; i < config->ntrip_count; i++)
        free(config->ntrips[i]);
    free(config);
}

bool config_holds_secrets(const struct config *config)
{
    const struct http_options *http = &config->platform.options.courier.http;
    bool found = strpbrk(http->url, "@?") || strchr(http->proxy, '@');

    for (size_t i = 0; i < config->ntrip_count; i++)
        found |=
            config->ntrips[i]->options.password[0] || config->ntrips[i]->options.url.password[0];
    for (size_t i = 0; i < config->device_count && !found; i++) {
        struct greeting masked = config->devices[i]->device.on_connect;

        redact(&(struct redactor){0}, masked.lines, masked.length);
        found =
            memcmp(masked.lines, config->devices[i]->device.on_connect.lines, masked.length) != 0;
    }
    return found;
}
