/* How nrqdec ends when something is wrong. */
#ifndef NRQDEC_REPORT_H
#define NRQDEC_REPORT_H

enum { STATUS_FAILED = 1, STATUS_MISUSED = 2 };

/* Prints "nrqdec: SUBJECT: cause" and exits. `subject` is the user's text, or NULL. */
__attribute__((format(printf, 3, 4))) _Noreturn void fail(int status, const char *subject, const char *format, ...);

#endif
