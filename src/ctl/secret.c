/* Secrets that are kept off the command line, where every user could see them. */
#include <errno.h>
#include <stdio.h>
#include <termios.h>

#include "base/error.h"
#include "base/memory.h"
#include "base/recode.h"
#include "ctl/ctl.h"

/* One line from a terminal, which does not show it. */
static size_t ask_quietly(const char *key, const struct termios *normal, char *text, size_t size)
{
    struct termios quiet = *normal;

    quiet.c_lflag = (quiet.c_lflag & ~(tcflag_t)ECHO) | ECHONL;
    tcsetattr(STDIN_FILENO, TCSAFLUSH, &quiet);
    fprintf(stderr, "The %s: ", key);

    size_t length = fgets(text, (int)size, stdin) ? strlen(text) : 0;
    tcsetattr(STDIN_FILENO, TCSAFLUSH, normal);
    return length;
}

int ctl_add_secret(cJSON *object, const char *key, const char *path)
{
    FILE *file = strcmp(path, "-") == 0 ? stdin : fopen(path, "re");
    struct termios settings;
    char bytes[1024];
    size_t length = 0;

    if (file == stdin && tcgetattr(STDIN_FILENO, &settings) == 0)
        length = ask_quietly(key, &settings, bytes, sizeof(bytes));
    else if (file)
        length = fread(bytes, 1, sizeof(bytes), file);

    int code = !file || ferror(file) ? errno : 0;
    if (file && file != stdin)
        fclose(file);
    if (code != 0)
        return ctl_fail("cannot read the %s from %s: %s", key, path, errno_text(code));
    if (length == 0)
        return ctl_fail("there is no %s in %s", key,
                        strcmp(path, "-") == 0 ? "standard input" : path);

    CLEANUP(cleanup_free) char *text = recode_whole(bytes, &length);
    text[strcspn(text, "\r\n")] = '\0';
    must(cJSON_AddStringToObject(object, key, text));
    return 0;
}
