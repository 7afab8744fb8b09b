/* The floor: wake, read the port, write one line. Usage: relay PORT, with the subscriber on fd 1.
 */
#include <fcntl.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

int main(int argc, char **argv)
{
    struct epoll_event event = {.events = EPOLLIN};
    int port = argc == 2 ? open(argv[1], O_RDONLY | O_NOCTTY | O_NONBLOCK) : -1;
    int loop = epoll_create1(0);
    char line[320];
    char bytes[4096];

    if (epoll_ctl(loop, EPOLL_CTL_ADD, port, &event) < 0)
        return 1;
    memset(line, 'x', sizeof(line));
    line[sizeof(line) - 1] = '\n';
    while (epoll_wait(loop, &event, 1, -1) > 0 && read(port, bytes, sizeof(bytes)) > 0)
        if (write(STDOUT_FILENO, line, sizeof(line)) < 0)
            return 1;
    return 0;
}
