// Holds a file open, as a DAW holds a clip, until a line comes in.
#include <stdio.h>
#include <windows.h>

int main(int count, char **words) {
    HANDLE file = CreateFileA(words[count - 1], GENERIC_READ, FILE_SHARE_READ, 0, OPEN_EXISTING, 0, 0);
    puts(file == INVALID_HANDLE_VALUE ? "failed" : "holding");
    fflush(stdout);
    getchar();
}
