#define _CRT_RAND_S
#include "system.h"

#ifdef _WIN32
#include <errno.h>
#include <fcntl.h>
#include <io.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <windows.h>
/* This needs windows.h before it. */
#include <shellapi.h>

#include "report.h"

enum { MOST_PATH = 32768, TEMPORARY_NAME = 32 };

typedef struct {
    wchar_t text[MOST_PATH + TEMPORARY_NAME]; /* empty if the name is too long */
} WideName;

static const wchar_t *widened(WideName *wide, const char *text) {
    if (!MultiByteToWideChar(CP_UTF8, 0, text, -1, wide->text, MOST_PATH)) *wide->text = 0;
    return wide->text;
}

static HANDLE handle_of(FILE *stream) { return (HANDLE)_get_osfhandle(_fileno(stream)); }

/* Those that main gets have lost whatever the system's code page lacks. */
char **start_program(int *count, char **arguments) {
    _setmode(_fileno(stdin), _O_BINARY), _setmode(_fileno(stdout), _O_BINARY);
    wchar_t **wide = CommandLineToArgvW(GetCommandLineW(), count);
    if (!wide || !(arguments = calloc((size_t)*count + 1, sizeof *arguments))) fail(STATUS_FAILED, NULL, "no memory");
    for (int i = 0; i < *count; i++) {
        int size = WideCharToMultiByte(CP_UTF8, 0, wide[i], -1, NULL, 0, NULL, NULL);
        if (!(arguments[i] = malloc((size_t)size))) fail(STATUS_FAILED, NULL, "no memory");
        WideCharToMultiByte(CP_UTF8, 0, wide[i], -1, arguments[i], size, NULL, NULL);
    }
    LocalFree(wide);
    return arguments;
}

/* To isatty, NUL is one too. */
bool is_terminal(FILE *stream) { return GetConsoleMode(handle_of(stream), &(DWORD){0}); }

static bool is_obeyed(wchar_t unit) {
    bool turns_the_line = (unit >= 0x2028 && unit <= 0x202E) || (unit >= 0x2066 && unit <= 0x2069);
    return unit < 0x20 || (unit >= 0x7F && unit < 0xA0) || turns_the_line;
}

/* A console takes UTF-16, whatever its code page. A file or a pipe gets UTF-8. */
void print_escaped(const char *text) {
    WideName wide;
    int units;
    for (const wchar_t *next = widened(&wide, text); *next; next += units) {
        units = IS_SURROGATE_PAIR(next[0], next[1]) ? 2 : 1;
        char bytes[4];
        if (is_obeyed(*next)) {
            fprintf(stderr, "\\u%04x", (unsigned)*next);
        } else if (fflush(stderr) || !WriteConsoleW(handle_of(stderr), next, (DWORD)units, &(DWORD){0}, NULL)) {
            fwrite(bytes, 1, (size_t)WideCharToMultiByte(CP_UTF8, 0, next, units, bytes, 4, NULL, NULL), stderr);
        }
    }
}

static FileStatus status_of(HANDLE file) {
    BY_HANDLE_FILE_INFORMATION about;
    if (file == INVALID_HANDLE_VALUE) return (FileStatus){.kind = NO_FILE};
    if (GetFileType(file) != FILE_TYPE_DISK) return (FileStatus){.kind = PIPE_OR_DEVICE};
    if (!GetFileInformationByHandle(file, &about)) return (FileStatus){.kind = REGULAR_FILE};
    return (FileStatus){about.dwFileAttributes & FILE_ATTRIBUTE_DIRECTORY ? FOLDER : REGULAR_FILE,
                        about.dwVolumeSerialNumber, (uint64_t)about.nFileIndexHigh << 32 | about.nFileIndexLow};
}

FileStatus status_of_path(const char *path) {
    WideName wide;
    DWORD sharing = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE, folders_too = FILE_FLAG_BACKUP_SEMANTICS;
    HANDLE file = CreateFileW(widened(&wide, path), 0, sharing, NULL, OPEN_EXISTING, folders_too, NULL);
    FileStatus status = status_of(file);
    if (file != INVALID_HANDLE_VALUE) CloseHandle(file);
    return status;
}

FileStatus status_of_stream(FILE *stream) { return status_of(handle_of(stream)); }

FILE *open_to_read(const char *path) {
    WideName wide;
    return _wfopen(widened(&wide, path), L"rb");
}

/* Makes a new file, whose name it adds to the folder's at `end`. */
static FILE *create_in(WideName *folder, size_t end, int flags) {
    unsigned lot = 0;
    rand_s(&lot);
    swprintf(folder->text + end, TEMPORARY_NAME, L".nrqdec-%08x", lot);
    int descriptor = _wopen(folder->text, _O_RDWR | _O_CREAT | _O_EXCL | _O_BINARY | flags, _S_IREAD | _S_IWRITE);
    return descriptor < 0 ? NULL : _fdopen(descriptor, "w+b");
}

/* tmpfile would try the drive's root. */
FILE *open_temporary(void) {
    WideName name;
    return create_in(&name, GetTempPathW(MOST_PATH, name.text), _O_TEMPORARY);
}

static volatile sig_atomic_t interrupted;

static void note_interrupt(int number) { interrupted = number; }

int write_file(const char *path, bool force, Writer *writer, const void *content) {
    WideName target, temporary;
    widened(&target, path);
    if (status_of_path(path).kind == PIPE_OR_DEVICE) {
        FILE *device = _wfopen(target.text, L"wb");
        return device ? writer(device, content) : errno;
    }
    size_t folder = wcslen(widened(&temporary, path));
    while (folder && !wcschr(L"\\/:", temporary.text[folder - 1])) folder--;

    /* Ctrl-C waits until the temporary file is gone. */
    signal(SIGINT, note_interrupt), signal(SIGBREAK, note_interrupt);
    FILE *file = create_in(&temporary, folder, 0);
    int error = file ? writer(file, content) : errno;
    if (!error && !MoveFileExW(temporary.text, target.text, force ? MOVEFILE_REPLACE_EXISTING : 0))
        error = GetLastError() == ERROR_ALREADY_EXISTS ? EEXIST : EACCES;
    if (error && file) DeleteFileW(temporary.text);
    if (interrupted) ExitProcess(CONTROL_C_EXIT);
    return error;
}
#endif
