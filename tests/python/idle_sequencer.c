/* Preloaded into Qtractor, which will not start without the kernel's MIDI sequencer. Containers have
   none, so this stands in for one that has no devices and never delivers an event. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <sound/asequencer.h>
#include <stdarg.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

/* A fortified libasound calls this in place of `open`. */
int __open_2(const char *path, int flags) {
    if (strcmp(path, "/dev/snd/seq") != 0) {
        return openat(AT_FDCWD, path, flags);
    }
    int ends[2];
    return pipe2(ends, flags & (O_NONBLOCK | O_CLOEXEC)) == 0 ? ends[0] : -1;
}

int ioctl(int file, unsigned long request, ...) {
    va_list rest;
    va_start(rest, request);
    int *argument = va_arg(rest, int *);
    va_end(rest);
    if (_IOC_TYPE(request) != 'S') {
        int (*real)(int, unsigned long, ...) = dlsym(RTLD_NEXT, "ioctl");
        return real(file, request, argument);
    }
    switch (request) {
    case SNDRV_SEQ_IOCTL_PVERSION:
        *argument = SNDRV_SEQ_VERSION;
        return 0;
    case SNDRV_SEQ_IOCTL_CLIENT_ID:
        *argument = 128;
        return 0;
    case SNDRV_SEQ_IOCTL_QUERY_NEXT_CLIENT:
    case SNDRV_SEQ_IOCTL_QUERY_NEXT_PORT:
    case SNDRV_SEQ_IOCTL_QUERY_SUBS:
        errno = ENOENT;
        return -1;
    default:
        return 0;
    }
}
