/* watch: records and events as they come. */
#include <math.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>

#include "base/memory.h"
#include "base/number.h"
#include "ctl/format.h"

static volatile sig_atomic_t interrupted;

static void on_interrupt(int number UNUSED)
{
    interrupted = true;
}

static void add_sections(cJSON *parameters, const char *list)
{
    CLEANUP(cleanup_free) char *copy = must(strdup(list));
    cJSON *sections = must(cJSON_AddArrayToObject(parameters, "sections"));
    char *rest = NULL;

    for (char *name = strtok_r(copy, ", ", &rest); name; name = strtok_r(NULL, ", ", &rest))
        cJSON_AddItemToArray(sections, must(cJSON_CreateString(name)));
}

static cJSON *subscription_parameters(const struct invocation *invocation, double rate)
{
    cJSON *parameters = must(cJSON_CreateObject());

    if (invocation->count > 0)
        cJSON_AddItemToObject(parameters, "devices",
                              must(cJSON_CreateStringArray(
                                  (const char *const *)invocation->arguments, invocation->count)));
    if (invocation->options[OPTION_SECTIONS])
        add_sections(parameters, invocation->options[OPTION_SECTIONS]);
    if (isfinite(rate))
        must(cJSON_AddNumberToObject(parameters, "rate", rate));
    return parameters;
}

static void show_event(const struct invocation *invocation, enum format format, cJSON *event)
{
    const char *type = json_member_text(event, "type");
    char storage[4096];
    struct buffer text = BUFFER_OVER(storage);

    if (format == FORMAT_TEXT) {
        describe_value(&text, event);
        print_line("# event: %s", buffer_text(&text));
    } else if (format == FORMAT_JSON && invocation->options[OPTION_EVENTS]) {
        CLEANUP(cleanup_json) cJSON *wrapper = must(cJSON_CreateObject());

        cJSON_AddItemReferenceToObject(wrapper, "event", event);
        print_json(wrapper);
    } else if (type && strcmp(type, "dropped") == 0) {
        ctl_fail("%.0f records were dropped, because the output was not read in time",
                 json_member_number(event, "records"));
    }
}

/* Ends on a signal, so that the document can be closed. */
static void await_more(const struct invocation *invocation)
{
    struct pollfd readable = {.fd = waypost_fd(invocation->client), .events = POLLIN};
    sigset_t all, before;

    fflush(stdout);
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &before);
    if (!interrupted)
        ppoll(&readable, 1, NULL, &before);
    sigprocmask(SIG_SETMASK, &before, NULL);
}

static int follow(const struct invocation *invocation, struct document *document, double count)
{
    const char *method;
    const char *text;
    int status = 0;
    int added = 0;

    signal(SIGINT, on_interrupt);
    signal(SIGTERM, on_interrupt);
    while (count > 0 && status >= 0 && added >= 0 && !ferror(stdout) && !interrupted) {
        status = waypost_next(invocation->client, 0, &method, &text);

        /* Output is held back only while more is waiting. */
        if (status == 0)
            await_more(invocation);
        if (status <= 0)
            continue;

        CLEANUP(cleanup_json) cJSON *value = must(cJSON_Parse(text));
        if (strcmp(method, "record") == 0) {
            added = document_add(document, value);
            count -= added;
        } else {
            show_event(invocation, document->format, value);
        }
    }
    if (document_end(document) != 0 || added < 0)
        return EXIT_FAILURE;
    return status < 0 ? ctl_fail("%s", waypost_error(invocation->client)) : EXIT_SUCCESS;
}

int verb_watch(struct invocation *invocation)
{
    const char *const *options = invocation->options;
    double rate = options[OPTION_RATE] ? number_parse(options[OPTION_RATE]) : INFINITY;
    double count = options[OPTION_COUNT] ? number_parse(options[OPTION_COUNT]) : INFINITY;
    struct document document;

    if (document_choose(&document, invocation, options[OPTION_JSON] ? FORMAT_JSON : FORMAT_TEXT) !=
        0)
        return EXIT_USAGE;
    if (options[OPTION_SECTIONS] && !strstr(options[OPTION_SECTIONS], "fix") &&
        document_needs_position(&document))
        return ctl_usage(invocation, "that format holds positions; add fix to --sections, or use "
                                     "--format csv --all");
    if (!(rate > 0))
        return ctl_usage(invocation, "--rate must be a number above 0");
    if (options[OPTION_COUNT] && !number_is_whole(count, 1, 1e15))
        return ctl_usage(invocation, "--count must be a whole number above 0");

    CLEANUP(cleanup_json)
    cJSON *result = ctl_call(invocation, "subscribe", subscription_parameters(invocation, rate));
    return result ? follow(invocation, &document, count) : EXIT_FAILURE;
}
